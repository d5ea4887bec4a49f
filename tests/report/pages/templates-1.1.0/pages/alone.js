// A page that has been passed on has left its neighbours behind, so no link may lead to them.

if (!/\/series\/[^/]*$/.test(location.pathname)) {
  const copies = JSON.parse(document.getElementById("copies").textContent);
  for (const part of document.querySelectorAll(".up")) part.remove();
  for (const link of document.querySelectorAll('.relmon a[href^="../"]')) {
    const name = link.pathname.split("/").at(-1), ending = name.split(".").at(-1);
    if (ending === "html") link.replaceWith(...link.childNodes);
    else if (ending in copies) Object.assign(link, { href: URL.createObjectURL(new Blob([copies[ending]])), download: name });
    else link.closest("p").remove();
  }
}

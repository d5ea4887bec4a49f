// A page that has been passed on has left its neighbours behind, so no link may lead to them.
// A file that the page holds a copy of is saved from that, since a browser only opens one that lies on disk.

const copies = JSON.parse(document.getElementById("copies").textContent);
const isAlone = !/\/series\/[^/]*$/.test(location.pathname);
for (const part of isAlone ? document.querySelectorAll(".up") : []) part.remove();
for (const link of document.querySelectorAll('.relmon a[href^="../"]')) {
  const name = link.pathname.split("/").at(-1), ending = name.slice(name.indexOf(".") + 1);
  if (ending in copies) Object.assign(link, { href: URL.createObjectURL(new Blob([copies[ending]])), download: name });
  else if (isAlone && ending === "html") link.replaceWith(...link.childNodes);
  else if (isAlone) link.closest("p").remove();
}

// Searches, filters and sorts the index. Each tbody is one series, followed by its parts.

const table = document.getElementById("series"), search = document.getElementById("search");
const families = [...table.tBodies].map((body) => ({
  body,
  rows: [...body.rows],
  toggle: body.querySelector(".parts"),
}));
const chips = [...document.querySelectorAll("[data-filter]")];
const isOn = (button, state) => button.getAttribute(state) === "true";
const total = table.querySelectorAll("tbody tr").length;

function filter() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const verdicts = chips.filter((chip) => isOn(chip, "aria-pressed")).map((chip) => chip.dataset.filter);
  const isNarrowed = words.length > 0 || verdicts.length > 0;
  const matches = ({ dataset }) =>
    words.every((word) => dataset.words.toLowerCase().includes(word)) &&
    (!verdicts.length || dataset.kinds.split(" ").some((kind) => verdicts.includes(kind)));
  let found = 0;
  for (const { rows, toggle } of families) {
    const [whole, ...parts] = rows, matching = rows.filter(matches);
    // A part with news is never folded away, and a part that is shown brings its whole.
    const isFolded = !isNarrowed && toggle && !isOn(toggle, "aria-expanded");
    for (const part of parts) part.hidden = !matching.includes(part) || (isFolded && !("news" in part.dataset));
    whole.hidden = !matching.length;
    found += matching.length;
  }
  document.getElementById("found").textContent = isNarrowed ? `${found} of ${total} series` : `${total} series`;
}

function sortBy(header) {
  const wasFirst = header.getAttribute("aria-sort") === header.dataset.first;
  const direction = (header.dataset.first === "ascending") !== wasFirst ? "ascending" : "descending";
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction);
  const collator = new Intl.Collator("en", { numeric: true }), sign = direction === "ascending" ? 1 : -1;
  const compare = (...rows) => {
    const [one, other] = rows.map((row) => row.cells[header.cellIndex].dataset.value);
    if (!one || !other) return !one - !other;
    return sign * (header.cellIndex ? one - other : collator.compare(one, other));
  };
  for (const { body, rows } of [...families].sort((one, other) => compare(one.rows[0], other.rows[0]))) {
    body.append(...rows.slice(1).sort(compare));
    table.append(body);
  }
}

function makeSwitch(button, state) {
  button.addEventListener("click", () => {
    button.setAttribute(state, !isOn(button, state));
    filter();
  });
}

for (const part of document.querySelectorAll(".scripted")) part.hidden = false;
for (const header of table.querySelectorAll("th[data-first]")) {
  const button = document.createElement("button");
  button.append(...header.childNodes);
  header.append(button);
  header.addEventListener("click", () => sortBy(header));
}
for (const chip of chips) makeSwitch(chip, "aria-pressed");
for (const { toggle } of families) if (toggle) makeSwitch(toggle, "aria-expanded");
search.addEventListener("input", filter);
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === search) return;
  event.preventDefault();
  search.focus();
});
filter();

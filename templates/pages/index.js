// Searches, filters and sorts the index. It draws the table from one state, which lasts as long as the tab.

const table = document.getElementById("series"), search = document.getElementById("search");
const found = document.getElementById("found"), chips = [...document.querySelectorAll("[data-filter]")];
const headers = [...table.querySelectorAll("th[data-first]")];
// As written, each tbody is one series, followed by its parts.
const families = [...table.tBodies].map(({ rows }) => {
  const [whole, ...parts] = rows, toggle = whole.querySelector(".parts");
  return { whole, parts, toggle, name: whole.cells[0].dataset.value, startsOpen: toggle?.ariaExpanded === "true" };
});
const everyRow = families.flatMap(({ whole, parts }) => [whole, ...parts]);
const storageKey = `relmon ${location.pathname.replace(/index\.html$/, "")}`;
// `open` says which splits the reader has folded or unfolded, and `openFound` the same among the results.
const state = { words: "", kinds: [], column: null, direction: null, open: {}, openFound: {}, scroll: 0 };

const nothing = Object.assign(document.createElement("p"), { className: "nothing", textContent: "No series matches. " });
const reset = nothing.appendChild(Object.assign(document.createElement("button"), { textContent: "Show all" }));
table.after(nothing);

const isNarrowed = () => state.words.trim() !== "" || state.kinds.length > 0;
const isOpen = ({ name, startsOpen }) => (isNarrowed() ? state.openFound[name] !== false : (state.open[`${name}/`] ?? startsOpen));

function matches({ dataset }) {
  const hasWords = state.words.toLowerCase().split(/\s+/).every((word) => dataset.words.toLowerCase().includes(word));
  return hasWords && (!state.kinds.length || dataset.kinds.split(" ").some((kind) => state.kinds.includes(kind)));
}

const collator = new Intl.Collator("en", { numeric: true });
function compare(...rows) {
  if (state.column === null) return 0;
  const [one, other] = rows.map((row) => row.cells[state.column].dataset.value);
  if (!one || !other) return !one - !other;
  return (state.direction === "ascending" ? 1 : -1) * (state.column ? one - other : collator.compare(one, other));
}

// Results are one flat list. Otherwise parts stay under their whole, and one with news is never folded away.
function rowsShown() {
  const isShown = (family, part) => isOpen(family) || (!isNarrowed() && "news" in part.dataset);
  const rows = families
    .toSorted((one, other) => compare(one.whole, other.whole))
    .flatMap((family) => [family.whole, ...family.parts.filter((part) => isShown(family, part)).sort(compare)]);
  return isNarrowed() ? rows.filter(matches).sort(compare) : rows;
}

function draw() {
  const rows = rowsShown(), shown = new Set(rows), focused = document.activeElement;
  for (const row of everyRow) row.hidden = !shown.has(row);
  table.tBodies[0].append(...rows);
  focused?.focus({ preventScroll: true });
  table.classList.toggle("flat", isNarrowed());
  for (const family of families.filter(({ toggle }) => toggle)) {
    family.toggle.ariaExpanded = isOpen(family);
    family.toggle.hidden = !family.parts.some(matches);
  }
  for (const chip of chips) chip.ariaPressed = state.kinds.includes(chip.dataset.filter);
  for (const header of headers) header.ariaSort = header.cellIndex === state.column ? state.direction : null;
  if (search.value !== state.words) search.value = state.words;
  const folded = everyRow.filter(matches).length - rows.length;
  found.textContent = `${isNarrowed() ? `${rows.length} of ` : ""}${everyRow.length} series${folded ? `, ${folded} folded` : ""}`;
  nothing.hidden = rows.length > 0;
}

function change(changes) {
  Object.assign(state, changes);
  draw();
}

for (const part of document.querySelectorAll(".scripted")) part.hidden = false;
for (const header of headers) {
  const button = document.createElement("button"), { first } = header.dataset;
  button.append(...header.childNodes);
  header.append(button);
  const second = first === "ascending" ? "descending" : "ascending";
  header.addEventListener("click", () => change({ column: header.cellIndex, direction: header.ariaSort === first ? second : first }));
}
for (const chip of chips) {
  const kind = chip.dataset.filter, others = () => state.kinds.filter((one) => one !== kind);
  chip.addEventListener("click", () => change({ kinds: state.kinds.includes(kind) ? others() : [...others(), kind], openFound: {} }));
}
for (const family of families) {
  family.toggle?.addEventListener("click", () => {
    if (isNarrowed()) state.openFound[family.name] = !isOpen(family);
    else state.open[`${family.name}/`] = !isOpen(family);
    draw();
  });
}
search.addEventListener("input", () => change({ words: search.value, openFound: {} }));
search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  const [first, second] = rowsShown(), link = first?.querySelector("a");
  if (second) link?.focus();
  else link?.click();
});
reset.addEventListener("click", () => {
  change({ words: "", kinds: [] });
  search.focus();
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === search) return;
  event.preventDefault();
  search.focus();
});

// A browser may forbid storage, and then the page only starts afresh.
function withStorage(use) {
  try {
    use(sessionStorage);
  } catch (error) {
    if (!(error instanceof DOMException)) throw error;
  }
}

withStorage((storage) => Object.assign(state, JSON.parse(storage.getItem(storageKey))));
state.kinds = state.kinds.filter((kind) => chips.some((chip) => chip.dataset.filter === kind));
draw();
scrollTo(0, state.scroll);
addEventListener("pageshow", draw); // after the browser has put back what it remembers of the search box
addEventListener("pagehide", () => withStorage((storage) => storage.setItem(storageKey, JSON.stringify({ ...state, scroll: scrollY }))));

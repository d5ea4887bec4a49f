// Lists the bugs of one period. monitor/report/pages/lists.py says how they are kept.

class BugList {
  constructor(panel, data, grid, onShow) {
    Object.assign(this, { panel, data, grid, onShow, cell: null });
    this.bits = atob(data.bits);
    this.bugs = new Map();
    this.sheets = new Map();
    this.last = data.firsts.length - 2;
    window.relmonSheet = ({ first, ranks, open, captions }) => {
      for (const [n, key, title, url, severity] of captions) {
        this.bugs.set(first + n, { key, title, url, severity, rank: ranks[n], isOpen: open[n] === "1" });
      }
    };
    this.steppers = [...panel.querySelectorAll("[data-step]")];
    for (const button of this.steppers) {
      button.addEventListener("click", () => this.show(this.cell + Number(button.dataset.step)));
    }
    this.search = panel.querySelector("input");
    this.search.addEventListener("input", () => this.fill());
  }

  placesIn(cell) {
    const places = [];
    for (let place = this.data.firsts[cell]; place < this.data.firsts[cell + 1]; place++) {
      if (this.bits.charCodeAt(place >> 3) & (128 >> (place & 7))) places.push(place);
    }
    return places;
  }

  async show(cell) {
    if (cell < 0 || cell > this.last) return;
    this.cell = cell;
    this.onShow(cell);
    const places = this.placesIn(cell);
    const numbers = new Set(places.map((place) => Math.floor(place / this.data.perSheet)));
    const loaded = await Promise.all([...numbers].map((number) => this.load(number)));
    if (cell !== this.cell) return;
    const count = `${places.length ? figure(places.length) : "No"} bug${places.length === 1 ? "" : "s"}`;
    this.found = places.map((place) => this.bugs.get(place)).filter(Boolean).sort((a, b) => b.rank - a.rank);
    const order = this.found.length && this.found[0].rank > this.found.at(-1).rank ? ", most severe first" : "";
    const missing = "Their list cannot be loaded. Reload the page, and keep it with the folder named bugs.";
    this.panel.querySelector("h2").textContent = stretchName(this.grid, cell);
    this.panel.querySelector(".count").textContent =
      `${count}${cell === this.last ? " so far" : ""}${order}. ${loaded.every(Boolean) ? "" : missing}`;
    for (const [n, button] of this.steppers.entries()) button.setAttribute("aria-disabled", cell === [0, this.last][n]);
    this.search.hidden = this.found.length < 12 && !this.search.value;
    this.fill();
  }

  fill() {
    const list = this.panel.querySelector("ul"), words = this.search.value.toLowerCase().split(/\s+/);
    const matches = ({ key, title, severity }) =>
      words.every((word) => `${key} ${title} ${severity}`.toLowerCase().includes(word));
    const items = document.createDocumentFragment();
    for (const bug of this.found.filter(matches)) items.append(this.item(bug));
    if (this.found.length && !items.hasChildNodes()) items.append(element("li", "quiet", "None has these words."));
    list.replaceChildren(items);
    list.scrollTop = 0;
  }

  item({ key, title, url, severity, isOpen }) {
    const item = element("li"), name = element(/^https?:\/\//i.test(url) ? "a" : "b", "key", key);
    if (name.tagName === "A") name.href = url;
    const state = this.data.hasStates ? (isOpen ? "open" : "closed") : "";
    item.append(name, " ", element("bdi", "", title), " ");
    item.append(element("span", "facts", [severity, state].filter(Boolean).join(" · ")));
    return item;
  }

  // Resolves to whether the sheet could be had.
  load(number) {
    const inside = document.getElementById(`sheet-${number}`);
    const fetchIt = (resolve) => {
      if (inside) {
        window.relmonSheet(JSON.parse(inside.textContent));
        return resolve(true);
      }
      const script = Object.assign(element("script"), { src: `../${this.data.paths[number]}` });
      script.onload = () => resolve(true);
      script.onerror = () => {
        this.sheets.delete(number);
        resolve(false);
      };
      document.head.append(script);
    };
    if (!this.sheets.has(number)) this.sheets.set(number, new Promise(fetchIt));
    return this.sheets.get(number);
  }
}

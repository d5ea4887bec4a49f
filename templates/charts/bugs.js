// Lists the bugs of one period. monitor/report/pages/lists.py says how they are kept.

const MOST_LISTED = 2000;

class BugList {
  // `rise` is the first cell of the rise in force, if there is one.
  constructor(panel, data, grid, rise, onShow) {
    Object.assign(this, { panel, data, grid, onShow, cells: [], found: [] });
    this.bits = atob(data.bits);
    this.bugs = new Map();
    this.chunks = new Map();
    this.last = data.firsts.length - 2;
    window.relmonChunk = ({ first, ranks, open, fields, captions }) => {
      for (const [n, key, title, url, severity] of captions) {
        const isOpen = open[n] === "1", state = data.hasStates && (isOpen ? "open" : "closed");
        const facts = [...fields.map(([names, codes]) => names[codes[n]]), severity, state].filter(Boolean).join(" · ");
        this.bugs.set(first + n, { key, title, url, facts, rank: ranks[n], isOpen });
      }
    };
    this.steppers = [...panel.querySelectorAll("[data-step]")];
    for (const button of this.steppers) {
      button.addEventListener("click", () => this.show(this.cells[0] + Number(button.dataset.step)));
    }
    this.riseButton = panel.querySelector("[data-rise]");
    this.riseButton?.addEventListener("click", () => this.show(rise, this.last));
    this.search = panel.querySelector("input");
    this.search.addEventListener("input", () => this.fill());
  }

  rowsIn(first, last) {
    const rows = [];
    for (let row = this.data.firsts[first]; row < this.data.firsts[last + 1]; row++) {
      if (this.bits.charCodeAt(row >> 3) & (128 >> (row & 7))) rows.push(row);
    }
    return rows;
  }

  // Lists the cells from the first to the last, and searches them for `words`.
  async show(first, last = first, words = "") {
    if (first < 0 || last > this.last) return;
    const cells = [first, last], rows = this.rowsIn(first, last), isRise = last > first;
    this.cells = cells;
    this.search.value = words;
    this.onShow(first, last);
    const numbers = new Set(rows.map((row) => Math.floor(row / this.data.perChunk)));
    const loaded = await Promise.all([...numbers].map((number) => this.load(number)));
    if (cells !== this.cells) return;
    this.found = rows.map((row) => this.bugs.get(row)).filter(Boolean);
    this.found.sort((one, other) => (isRise && other.isOpen - one.isOpen) || other.rank - one.rank);
    const differ = (fact) => this.found.some((bug) => bug[fact] !== this.found[0][fact]);
    const order = [isRise && differ("isOpen") && "open", differ("rank") && "most severe"].filter(Boolean).join(" and ");
    const missing = " Their list cannot be loaded. Reload the page, and keep it with the folder named bugs.";
    this.count = `${rows.length ? figure(rows.length) : "No"} bug${rows.length === 1 ? "" : "s"}`;
    this.count += `${last === this.last ? " so far" : ""}${order && `, ${order} first`}.${loaded.every(Boolean) ? "" : missing}`;
    this.panel.querySelector("h2").textContent = stretchName(this.grid, first, last);
    for (const [n, button] of this.steppers.entries()) button.setAttribute("aria-disabled", first === [0, this.last][n]);
    this.riseButton?.setAttribute("aria-pressed", isRise);
    this.search.hidden = this.found.length < 12;
    this.fill();
  }

  fill() {
    const list = this.panel.querySelector("ul"), words = this.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = ({ key, title, facts }) => words.every((word) => `${key} ${title} ${facts}`.toLowerCase().includes(word));
    const matching = this.found.filter(matches), items = matching.slice(0, MOST_LISTED).map((bug) => this.item(bug));
    if (this.found.length && !matching.length) items.push(element("li", "quiet", "None has these words."));
    if (matching.length > MOST_LISTED) items.push(element("li", "quiet", `And ${figure(matching.length - MOST_LISTED)} more. Search to find them.`));
    this.panel.querySelector(".count").textContent = (words.length ? `${figure(matching.length)} of ` : "") + this.count;
    list.replaceChildren(...items);
    list.scrollTop = 0;
  }

  item({ key, title, url, facts }) {
    const item = element("li"), name = element(/^https?:\/\//i.test(url) ? "a" : "b", "key", key);
    if (name.tagName === "A") name.href = url;
    item.append(name, " ", element("bdi", "", title), " ", element("span", "facts", facts));
    return item;
  }

  // Resolves to whether the chunk could be had.
  load(number) {
    const inside = document.getElementById(`sheet-${number}`);
    const fetchIt = (resolve) => {
      if (inside) {
        window.relmonChunk(JSON.parse(inside.textContent));
        return resolve(true);
      }
      const script = Object.assign(element("script"), { src: `../${this.data.paths[number]}` });
      script.onload = () => resolve(true);
      script.onerror = () => {
        this.chunks.delete(number);
        resolve(false);
      };
      document.head.append(script);
    };
    if (!this.chunks.has(number)) this.chunks.set(number, new Promise(fetchIt));
    return this.chunks.get(number);
  }
}

// Puts a series page together: its charts on one view, the buttons that move it, and the list of bugs.

const page = JSON.parse(document.getElementById("page-data").textContent);
const periods = page.timeline.grids.periods;
const timeline = {
  ...page.timeline,
  now: periods.edges[page.timeline.complete],
  end: periods.edges.at(-1),
  hasForecast: page.plots.counts.layers.some((layer) => layer.kind === "band"),
};
const view = new View(periods);
for (const part of document.querySelectorAll(".scripted")) part.hidden = false;
document.querySelector(".unscripted")?.remove();

// Recent times, with bars wide enough to click, and all of a rise.
const fitting = clamp(Math.floor(document.querySelector("[data-plot=counts] .canvas").clientWidth / 8), 39, 104);
const firstShown = periods.unit ? Math.max(0, timeline.complete - fitting) : 0;
const beforeRise = timeline.rise === null ? Infinity : Math.max(0, cellAt(periods, timeline.rise) - 13);
view.home = view.range = [periods.edges[Math.min(firstShown, beforeRise)], timeline.end];

const panel = document.getElementById("period"), charts = {};
const riseCell = timeline.rise === null ? null : cellAt(periods, timeline.rise);
const list = page.list && new BugList(panel, page.list, periods, riseCell, (...cells) => charts.counts.pick(...cells));

// On a narrow screen the list lies under the chart, and a click should be seen to do something.
// The page must not move between the two halves of a double-click, though.
const picker = list && {
  pick(cell) {
    this.before = [...list.cells, list.search.value];
    if (cell > list.last) return;
    list.show(cell);
    clearTimeout(this.scroll);
    this.scroll = setTimeout(() => scrollBy({ top: Math.max(0, panel.getBoundingClientRect().top + 140 - innerHeight) }), 400);
  },
  undo() {
    clearTimeout(this.scroll);
    if (this.before) list.show(...this.before);
  },
};

// Only the first chart's bars count the bugs that are listed, so only they can be picked.
for (const box of document.querySelectorAll("[data-plot]")) {
  const name = box.dataset.plot, spec = page.plots[name], own = spec.options.ownGrid;
  charts[name] = own
    ? new Chart(box, spec, own, new View(own), null, null)
    : new Chart(box, spec, timeline.grids[spec.grid], view, timeline, name === "counts" ? picker : null);
}

// The whole history in a strip, with a window on the part that is shown.
function addStrip(strip) {
  const [first, last] = view.ends, share = (x) => (x - first) / (last - first);
  const window = strip.querySelector(".window"), canvas = strip.querySelector("svg");
  const bars = page.plots.counts.layers.filter((layer) => layer.kind === "bars");
  const tallest = Math.max(1, ...bars.flatMap((layer) => layer.values));
  for (const layer of bars) {
    const x = (n) => 1000 * share(periods.edges[layer.first + n]);
    const tops = layer.values.map((value, n) => `V${100 - (100 * value) / tallest}H${x(n + 1)}`);
    shape(canvas, "path", { d: `M${x(0)} 100${tops.join("")}V100Z`, fill: layer.colour });
  }
  const moveTo = (event) => {
    const x = first + ((event.clientX - strip.getBoundingClientRect().left) / strip.clientWidth) * (last - first);
    const half = (view.range[1] - view.range[0]) / 2;
    view.show(x - half, x + half);
  };
  strip.addEventListener("pointerdown", (event) => {
    strip.setPointerCapture(event.pointerId);
    moveTo(event);
  });
  strip.addEventListener("pointermove", (event) => strip.hasPointerCapture(event.pointerId) && moveTo(event));
  return () => {
    window.style.left = `${100 * share(view.range[0])}%`;
    window.style.right = `${100 - 100 * share(view.range[1])}%`;
  };
}

function addRanges(bar) {
  const isShown = (range) => range.every((x, n) => Math.abs(x - view.range[n]) < 1e-3);
  const ranges = [["Recent", view.home], ["This stage", [timeline.stages.at(-1), timeline.end]], ["All", view.ends]];
  const buttons = ranges
    .filter(([name, [start]]) => name === "All" || start > view.ends[0])
    .map(([name, range]) => {
      const button = bar.appendChild(element("button", "", name));
      button.addEventListener("click", () => view.show(...range));
      return () => button.setAttribute("aria-pressed", isShown(range));
    });
  return () => {
    for (const update of buttons) update();
  };
}

for (const button of document.querySelectorAll("[data-zoom]")) {
  // The present keeps its place, so that the latest bars stay in view.
  const present = () => (view.range[0] < timeline.now && timeline.now <= view.range[1] ? timeline.now : undefined);
  button.addEventListener("click", () => view.zoom(Number(button.dataset.zoom), present()));
}
const updates = [addStrip(document.querySelector(".strip")), addRanges(document.querySelector(".ranges"))];
view.onChange = () => {
  for (const update of updates) update();
  const [first, last] = [view.range[0] + 1e-3, view.range[1] - 1e-3].map((x) => cellAt(periods, x));
  document.querySelector(".shown").textContent = stretchName(periods, first, last);
};
view.onChange();
// The list starts with the latest complete period that has any bugs.
const counts = page.plots.counts.layers.filter((layer) => layer.kind === "bars").flatMap((layer) => layer.values);
list?.show(counts.some(Boolean) ? counts.findLastIndex(Boolean) : timeline.complete);

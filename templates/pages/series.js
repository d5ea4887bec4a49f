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
const everyChart = [];
for (const part of document.querySelectorAll(".scripted")) part.hidden = false;

// Recent times, with bars wide enough to click, and all of a rise.
const fitting = document.querySelector(".canvas").clientWidth < 600 ? 39 : 104;
const firstShown = periods.unit ? Math.max(0, timeline.complete - fitting) : 0;
const beforeRise = timeline.rise === null ? Infinity : Math.max(0, cellAt(periods, timeline.rise) - 13);
view.home = view.range = [periods.edges[Math.min(firstShown, beforeRise)], timeline.end];

const panel = document.getElementById("period");
const list = page.list && new BugList(panel, page.list, periods, (cell) => {
  for (const chart of view.charts) chart.pick(cell);
});

// On a narrow screen the list lies under the chart, and a click should be seen to do something.
// The page must not move between the two halves of a double-click, though.
let scrollToList;
addEventListener("dblclick", () => clearTimeout(scrollToList));

function pickPeriod(cell) {
  if (cell > list.last) return;
  list.show(cell);
  clearTimeout(scrollToList);
  scrollToList = setTimeout(() => {
    const hidden = panel.getBoundingClientRect().top + 140 - innerHeight;
    if (hidden > 0) scrollBy({ top: hidden });
  }, 400);
}

for (const figure of document.querySelectorAll("[data-plot]")) {
  const spec = page.plots[figure.dataset.plot], own = spec.options.ownGrid;
  everyChart.push(
    own
      ? new Chart(figure, spec, own, new View(own), null, null)
      : new Chart(figure, spec, timeline.grids[spec.grid], view, timeline, list && pickPeriod),
  );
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
    const path = canvas.appendChild(document.createElementNS(canvas.namespaceURI, "path"));
    path.setAttribute("d", `M${x(0)} 100${tops.join("")}V100Z`);
    path.style.fill = `var(--${layer.colour})`;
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
  const atEnd = () => (view.range[1] >= timeline.end ? timeline.end : undefined);
  button.addEventListener("click", () => view.zoom(Number(button.dataset.zoom), atEnd()));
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

function repaint() {
  palette.clear();
  for (const chart of everyChart) chart.plot.redraw();
}
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", repaint);

// Draws a chart as SVG: its axes, each kind of layer, and the stages and marks around them.
// A frame gives the size of the plotting area, and the functions x and y from values to its pixels.

const MARKS = {
  release: { sign: "◆", colour: "muted", label: "Release" },
  better: { sign: "▼", colour: "good", label: "Turns better" },
  worse: { sign: "▲", colour: "bad", label: "Turns worse" },
  wave: { sign: "≈", colour: "warn", label: "Wave" },
  over: { sign: "≈", colour: "muted", label: "Earlier wave" },
  related: { sign: "~", colour: "muted", label: "Related reports" },
};
const LETTER = 6.2; // about the width of one in a label, in pixels

// `fill` and `stroke` name colours of the theme.
function shape(parent, tag, { fill, stroke, ...attributes } = {}, text = "") {
  const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (fill) made.style.fill = `var(--${fill})`;
  if (stroke) made.style.stroke = `var(--${stroke})`;
  made.textContent = text;
  return made;
}

const label = (parent, text, x, y, more) => shape(parent, "text", { x, y, fill: "muted", "text-anchor": "middle", ...more }, text);
const upright = (parent, x, top, bottom, more) => shape(parent, "path", { d: `M${Math.round(x) + 0.5} ${top}V${bottom}`, ...more });

function paintAxes(svg, { x, y, width, height, range, yTicks }, grid) {
  for (const tick of yTicks) {
    shape(svg, "path", { d: `M0 ${Math.round(y(tick)) + 0.5}H${width}`, stroke: tick ? "line" : "edge" });
    label(svg, shortFigure(tick), -6, y(tick), { "text-anchor": "end" });
  }
  const most = Math.max(3, width / 85);
  const ticks = grid.unit ? dateTicks(...range, most) : roundTicks(...range, most, !grid.timeUnit);
  const names = grid.unit ? dateLabels(ticks) : ticks.map(shortFigure);
  for (const [n, tick] of ticks.entries()) {
    upright(svg, x(tick), height, height + 4, { stroke: "edge" });
    label(svg, names[n], Math.min(x(tick), width + 12 - (names[n].length * LETTER * 1.1) / 2), height + 16);
  }
}

// `cells` are those in view that have a value.
function paintLayer(svg, { x, y, height }, layer, cells, { edges }, xs) {
  const top = (cell) => y(layer.values[cell - layer.first]), bottom = (cell) => y(layer.lower[cell - layer.first]);
  const follows = (cell, n) => n > 0 && (layer.bridge || cells[n - 1] === cell - 1);
  const line = (cell, n) => `${follows(cell, n) ? "L" : "M"}${x(xs[cell])} ${top(cell)}h0`;
  const box = (cell, from, share) => {
    const left = Math.round(x(edges[cell])), right = Math.round(x(edges[cell + 1]));
    const gap = right - left > 4 ? Math.ceil((right - left) * share) : 0;
    return `M${left + gap / 2} ${from}V${top(cell)}h${Math.max(1, right - left - gap)}V${from}`;
  };
  const path = (step) => cells.map(step).join("");
  const filled = (d, more) => shape(svg, "path", { d, fill: layer.colour, class: layer.kind, ...more });
  const stroked = (d, width) =>
    shape(svg, "path", { d, stroke: layer.colour, class: layer.kind, "stroke-width": width, "stroke-dasharray": layer.dash ?? "" });
  const kinds = {
    bars: () => filled(path((cell) => box(cell, height, 0.14))),
    outline: () => stroked(path((cell) => box(cell, height, 0.14)), 1),
    band: () => filled(path((cell) => box(cell, bottom(cell), 0))),
    fan: () => filled(path(line) + cells.toReversed().map((cell) => `L${x(xs[cell])} ${bottom(cell)}`).join("")),
    dots: () => stroked(path((cell) => `M${x(xs[cell])} ${top(cell)}h0`), 4.5),
    line: () => stroked(path(line), layer.width ?? 2),
    steps: () => stroked(path((cell, n) => `${follows(cell, n) ? "L" : "M"}${x(edges[cell])} ${top(cell)}H${x(edges[cell + 1])}`), 2),
    area: () => {
      filled(`${path(line)}V${height}H${x(xs[cells[0]])}Z`, { opacity: 0.1 });
      kinds.line();
    },
  };
  if (cells.length) kinds[layer.kind]();
}

// Behind the layers: the rise, where each stage begins, and the band in which a Laplace factor means no trend.
function paintBackdrop(svg, { x, y, width, height }, timeline, quiet) {
  if (quiet) shape(svg, "rect", { y: y(quiet), width, height: y(-quiet) - y(quiet), fill: "shade" });
  if (timeline.rise !== null) {
    shape(svg, "rect", { x: x(timeline.rise), width: Math.max(0, x(timeline.now) - x(timeline.rise)), height, fill: "rise-zone" });
  }
  for (const start of timeline.stages.slice(1)) upright(svg, x(start), 0, height, { stroke: "edge" });
}

// Over the main chart: the stages, and the stretch that is forecast.
function paintRibbon(svg, { x, width }, timeline) {
  const ribbon = (from, to, names, fill, ink) => {
    const left = clamp(x(from), 0, width), room = clamp(x(to), 0, width) - left - 1;
    if (room <= 0) return;
    shape(svg, "rect", { x: left, y: -42, width: room, height: 18, rx: 3, fill });
    const name = names.find((one) => one.length * LETTER + 8 < room) ?? "";
    label(svg, name, left + 5, -33, { fill: ink, "text-anchor": "start", class: "small" });
  };
  for (const [n, start] of timeline.stages.entries()) {
    const rising = timeline.rise !== null && start >= timeline.rise, name = `Stage ${n + 1}`;
    const names = [...(rising ? [`${name}: the rise`, "Rise"] : [name]), `${n + 1}`];
    ribbon(start, timeline.stages[n + 1] ?? timeline.now, names, rising ? "rise-tint" : "shade", rising ? "rise-ink" : "muted");
  }
  if (timeline.hasForecast) ribbon(timeline.now, timeline.end, ["Forecast"], "band", "blue");
}

// Names are given from the newest back, wherever there is room.
function paintReleases(svg, { x, width, height }, marks) {
  const isCrowded = marks.length > width / 16;
  let free = width + 14;
  for (const [time, , name] of marks.toReversed()) {
    label(svg, MARKS.release.sign, x(time), -3, { style: `font-size: ${isCrowded ? 6 : 9}px` });
    if (isCrowded) continue;
    upright(svg, x(time), 0, height, { stroke: "line", "stroke-dasharray": "3 3" });
    const half = (name.length * LETTER) / 2;
    if (x(time) + half > free) continue;
    label(svg, name, x(time), -14, { class: "small" });
    free = x(time) - half - 6;
  }
}

// A bar carries its inflexion point, and over that one sign for its waves: a badge if one is still going.
function paintOverBars(svg, marks, topOfBar) {
  const isTurn = ([, kind]) => kind === "better" || kind === "worse";
  const turned = new Set(marks.filter(isTurn).map(([time]) => topOfBar(time).cell));
  for (const mark of marks.toSorted((one, other) => (one[1] === "wave") - (other[1] === "wave"))) {
    const { cell, x, y } = topOfBar(mark[0]), { sign, colour } = MARKS[mark[1]];
    const middle = y - (isTurn(mark) ? 8 : turned.has(cell) ? 23 : 10), isBadge = mark[1] === "wave";
    if (isBadge) shape(svg, "circle", { cx: x, cy: middle, r: 7.5, fill: colour });
    label(svg, sign, x, middle, isBadge ? { fill: "card", class: "mark" } : { fill: colour, stroke: "card", class: "mark" });
  }
}

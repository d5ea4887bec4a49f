// What uPlot is given to draw: each kind of layer, and the stages and marks around them.

const FONT = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
const MARKS = {
  release: { sign: "◆", colour: "muted", label: "Release" },
  better: { sign: "▼", colour: "good", label: "Turns better" },
  worse: { sign: "▲", colour: "bad", label: "Turns worse" },
  wave: { sign: "≈", colour: "warn", label: "Wave" },
  over: { sign: "≈", colour: "muted", label: "Earlier wave" },
};

// A canvas cannot read CSS variables, so each is resolved once for the theme in force.
const palette = new Map();
function colour(name) {
  if (!palette.has(name)) {
    const probe = document.querySelector(".relmon").appendChild(element("i"));
    probe.style.color = `var(--${name})`;
    palette.set(name, getComputedStyle(probe).color);
    probe.remove();
  }
  return palette.get(name);
}

function layerSeries(layer, edges) {
  const paint = () => colour(layer.colour), points = { show: false };
  if (layer.kind === "line") {
    const isLone = layer.values.filter((value) => value !== null).length === 1;
    return { stroke: paint, width: layer.width ?? 2, dash: scaled(layer.dash), points: { show: isLone } };
  }
  const paths = (plot, number, first, last) => {
    const path = new Path2D(), y = (value) => plot.valToPos(value, "y", true), ratio = devicePixelRatio;
    const x = (cell) => plot.valToPos(edges[cell], "x", true);
    for (let cell = Math.max(0, first - 1); cell <= last + 1; cell++) {
      const value = plot.data[number][cell];
      if (value === null || value === undefined) continue;
      const left = Math.round(x(cell)), right = Math.round(x(cell + 1)), wide = x(cell + 1) - x(cell);
      const gap = wide > 4 * ratio ? Math.max(1, Math.round(wide * 0.14)) : 0;
      if (layer.kind === "steps") {
        path.lineTo(left, y(value));
        path.lineTo(right, y(value));
      } else if (layer.kind === "dots") {
        const middle = plot.valToPos(plot.data[0][cell], "x", true);
        path.moveTo(middle, y(value));
        path.arc(middle, y(value), 2.2 * ratio, 0, 2 * Math.PI);
      } else if (layer.kind === "band") {
        path.rect(left, y(value), right - left, y(layer.lower[cell - layer.first]) - y(value));
      } else if (value) {
        path.rect(left + (gap >> 1), y(value), Math.max(1, right - left - gap), y(0) - y(value));
      }
    }
    return isStroked ? { stroke: path } : { fill: path };
  };
  const isStroked = layer.kind === "steps" || layer.kind === "outline";
  if (!isStroked) return { fill: paint, width: 0, paths, points };
  return { stroke: paint, width: layer.kind === "steps" ? 2 : 1, dash: scaled(layer.dash), paths, points };
}

const scaled = (dash = []) => dash.map((length) => length * devicePixelRatio);

// Calls `draw` with a canvas whose origin is the plot's top left corner, in CSS pixels.
function inPlot(plot, draw) {
  const { ctx, bbox } = plot, ratio = devicePixelRatio;
  ctx.save();
  ctx.setTransform(ratio, 0, 0, ratio, bbox.left, bbox.top);
  ctx.setLineDash([]);
  Object.assign(ctx, { lineWidth: 1, textAlign: "left", textBaseline: "middle", font: `11px ${FONT}` });
  draw(ctx, (x) => plot.valToPos(x, "x"), bbox.width / ratio, bbox.height / ratio);
  ctx.restore();
}

function upright(ctx, x, top, bottom, name, dash) {
  ctx.strokeStyle = colour(name);
  ctx.setLineDash(dash);
  ctx.beginPath();
  ctx.moveTo(Math.round(x) + 0.5, top);
  ctx.lineTo(Math.round(x) + 0.5, bottom);
  ctx.stroke();
}

// Behind the layers: the rise, where each stage begins, and the band in which a Laplace factor means no trend.
function paintBackdrop(plot, timeline, quiet) {
  inPlot(plot, (ctx, at, width, height) => {
    if (quiet) {
      const top = plot.valToPos(quiet, "y");
      ctx.fillStyle = colour("shade");
      ctx.fillRect(0, top, width, plot.valToPos(-quiet, "y") - top);
    }
    if (timeline.rise !== null) {
      const [left, right] = [timeline.rise, timeline.now].map((x) => clamp(at(x), 0, width));
      ctx.fillStyle = colour("rise-zone");
      ctx.fillRect(left, 0, right - left, height);
    }
    for (const x of timeline.stages.slice(1).map(at)) {
      if (x >= 0 && x <= width) upright(ctx, x, 0, height, "edge", []);
    }
  });
}

// On the main chart: a ribbon of the stages, a lane of releases, and the marks that belong to a bar.
function paintAnnotations(plot, timeline, hiddenKinds, topOfBar) {
  inPlot(plot, (ctx, at, width, height) => {
    const ribbon = (from, to, names, fill, ink) => {
      const left = clamp(at(from), 0, width), room = clamp(at(to), 0, width) - left - 1;
      if (room <= 0) return;
      ctx.fillStyle = colour(fill);
      ctx.fillRect(left, -42, room, 18);
      ctx.fillStyle = colour(ink);
      ctx.fillText(names.find((name) => ctx.measureText(name).width + 8 < room) ?? "", left + 5, -32.5);
    };
    timeline.stages.forEach((start, n, all) => {
      const rising = timeline.rise !== null && start >= timeline.rise, name = `Stage ${n + 1}`;
      const names = [...(rising ? [`${name}: the rise`, "Rise"] : [name]), `${n + 1}`];
      ribbon(start, all[n + 1] ?? timeline.now, names, rising ? "rise-tint" : "shade", rising ? "rise-ink" : "muted");
    });
    if (timeline.hasForecast) ribbon(timeline.now, timeline.end, ["Forecast"], "band", "blue");

    const shown = timeline.marks
      .map(([time, kind, name]) => ({ time, x: at(time), kind, name }))
      .filter(({ x, kind }) => x >= 0 && x <= width && !hiddenKinds.has(kind));
    paintReleases(ctx, shown.filter(({ kind }) => kind === "release"), width, height);
    paintOverBars(ctx, shown.filter(({ kind }) => kind !== "release"), topOfBar);
  });
}

// Names are given from the newest back, wherever there is room.
function paintReleases(ctx, marks, width, height) {
  const isCrowded = marks.length > width / 16;
  let free = width + 14;
  ctx.fillStyle = colour("muted");
  for (const { x, name } of marks.toReversed()) {
    ctx.font = `${isCrowded ? 6 : 9}px ${FONT}`;
    centred(ctx, MARKS.release.sign, x, -3);
    ctx.font = `11px ${FONT}`;
    const half = ctx.measureText(name).width / 2;
    if (x + half <= free && !isCrowded) {
      centred(ctx, name, x, -14);
      free = x - half - 6;
    }
    ctx.globalCompositeOperation = "destination-over";
    if (!isCrowded) upright(ctx, x, 0, height, "line", [3, 3]);
    ctx.globalCompositeOperation = "source-over";
  }
}

// A bar carries its inflexion point, and over that one sign for its waves: a badge if one is still going.
function paintOverBars(ctx, marks, topOfBar) {
  const isTurn = ({ kind }) => kind === "better" || kind === "worse";
  const turned = new Set(marks.filter(isTurn).map(({ time }) => topOfBar(time).cell));
  Object.assign(ctx, { font: `bold 13px ${FONT}`, strokeStyle: colour("card"), lineWidth: 3, lineJoin: "round" });
  ctx.setLineDash([]);
  for (const mark of marks.toSorted((one, other) => (one.kind === "wave") - (other.kind === "wave"))) {
    const { cell, x, y } = topOfBar(mark.time), { sign, colour: name } = MARKS[mark.kind];
    const middle = y - (isTurn(mark) ? 8 : turned.has(cell) ? 23 : 10);
    ctx.fillStyle = colour(name);
    if (mark.kind === "wave") {
      ctx.beginPath();
      ctx.arc(x, middle, 7.5, 0, 2 * Math.PI);
      ctx.fill();
      ctx.fillStyle = colour("card");
    } else {
      ctx.strokeText(sign, x - ctx.measureText(sign).width / 2, middle);
    }
    centred(ctx, sign, x, middle);
  }
}

const centred = (ctx, text, x, y) => ctx.fillText(text, x - ctx.measureText(text).width / 2, y);

// What uPlot is given to draw: each kind of layer, and the stages and marks around them.

const FONT = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
const MARKS = {
  release: { sign: "◆", colour: "muted", label: "Release" },
  better: { sign: "▼", colour: "good", label: "Turns better" },
  worse: { sign: "▲", colour: "bad", label: "Turns worse" },
  wave: { sign: "≈", colour: "warn", label: "Wave" },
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

// Above the main chart: a ribbon of the stages, and under it a lane of marks.
function paintAnnotations(plot, timeline, hiddenKinds) {
  inPlot(plot, (ctx, at, width, height) => {
    const ribbon = (from, to, names, fill, ink) => {
      const left = clamp(at(from), 0, width), room = clamp(at(to), 0, width) - left - 1;
      if (room <= 0) return;
      ctx.fillStyle = colour(fill);
      ctx.fillRect(left, -40, room, 18);
      ctx.fillStyle = colour(ink);
      ctx.fillText(names.find((name) => ctx.measureText(name).width + 8 < room) ?? "", left + 5, -30.5);
    };
    timeline.stages.forEach((start, n, all) => {
      const rising = timeline.rise !== null && start >= timeline.rise, name = `Stage ${n + 1}`;
      const names = [...(rising ? [`${name}: the rise`, "Rise"] : [name]), `${n + 1}`];
      ribbon(start, all[n + 1] ?? timeline.now, names, rising ? "bad-tint" : "shade", rising ? "bad" : "muted");
    });
    if (timeline.hasForecast) ribbon(timeline.now, timeline.end, ["Forecast"], "band", "blue");

    const marks = timeline.marks
      .map(([x, kind, name]) => ({ x: at(x), kind, name }))
      .filter(({ x, kind }) => x >= 0 && x <= width && !hiddenKinds.has(kind))
      .sort((one, other) => one.x - other.x);
    const isCrowded = marks.filter(({ kind }) => kind === "release").length > width / 30;
    for (const [kind, { sign, colour: name }] of Object.entries(MARKS)) {
      ctx.fillStyle = colour(name);
      marks.forEach((mark, n) => {
        if (mark.kind !== kind) return;
        const isMinor = kind === "release" && isCrowded;
        if (!isMinor) upright(ctx, mark.x, -4, height, kind === "release" ? "edge" : name, [2, 3]);
        ctx.font = kind === "wave" ? `bold 17px ${FONT}` : `${isMinor ? 7 : 11}px ${FONT}`;
        ctx.fillText(sign, mark.x + 0.5 - ctx.measureText(sign).width / 2, -11);
        const room = (marks[n + 1]?.x ?? width + 12) - mark.x - 16;
        if (!isMinor && ctx.measureText(mark.name).width < room) ctx.fillText(mark.name, mark.x + 8, -11);
      });
    }
  });
}

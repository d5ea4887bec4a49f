// One chart, with its legend, its tooltip, and what the pointer and the keyboard do to it.

class Chart {
  // `timeline` is null for a chart that has an axis of its own. `onPick` is told of a clicked cell.
  constructor(figure, spec, grid, view, timeline, onPick) {
    Object.assign(this, { figure, spec, grid, view, timeline, onPick, cell: null, picked: null });
    this.box = figure.querySelector(".canvas");
    this.hiddenMarks = new Set();
    const cells = grid.edges.slice(1);
    this.xs = cells.map((end, cell) => (spec.options.atEnd ? end : (grid.edges[cell] + end) / 2));
    this.columns = spec.layers.map((layer) => cells.map((_, cell) => layer.values[cell - layer.first] ?? null));
    this.plot = new uPlot(this.options(), [this.xs, ...this.columns], this.box);
    [this.pickedBand, this.hoverBand, this.dragBand] = ["picked", "hovered", "dragged"].map((name) =>
      this.plot.over.appendChild(element("div", `band ${name}`)),
    );
    this.blank = this.plot.over.appendChild(element("div", "blank", "Nothing in this stretch of time"));
    this.tip = this.box.appendChild(element("div", "tip"));
    this.tip.setAttribute("role", "status");
    this.addLegend();
    this.listenToPointer();
    this.box.addEventListener("keydown", (event) => this.onKey(event));
    this.box.addEventListener("blur", () => view.hover(null));
    new ResizeObserver(() => this.plot.setSize(this.size())).observe(this.box);
    view.charts.push(this);
  }

  size() {
    return { width: this.box.clientWidth, height: this.box.clientHeight };
  }

  options() {
    const { options, layers } = this.spec, axis = this.view.grid;
    const look = { stroke: () => colour("muted"), font: `12px ${FONT}` };
    const wholes = [0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap((power) => [1, 2, 5].map((step) => step * 10 ** power));
    const x = { ...look, size: 28, gap: 3, space: 70, grid: { show: false } };
    x.ticks = { stroke: () => colour("edge"), width: 1, size: 4 };
    if (axis.unit) {
      x.splits = (_plot, _, min, max) => dateTicks(min, max, Math.max(3, this.box.clientWidth / 90));
      x.values = (_, ticks) => dateLabels(ticks);
    } else if (!axis.timeUnit) {
      x.incrs = wholes;
    }
    const y = { ...look, size: 44, gap: 6, space: 32, ticks: { show: false } };
    y.grid = { stroke: () => colour("line"), width: 1 };
    y.values = (_, ticks) => ticks.map((tick) => (Math.abs(tick) < 1e4 ? figure(tick) : `${figure(tick / 1e3)}k`));
    if (options.whole) y.incrs = wholes;
    return {
      ...this.size(),
      padding: [options.annotated ? 44 : 8, 14, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, range: () => this.view.range },
        y: { range: (_, min, max) => this.yRange(min, max) },
      },
      axes: [x, y],
      series: [{}, ...layers.map((layer) => layerSeries(layer, this.grid.edges))],
      hooks: {
        drawAxes: [(plot) => this.timeline && paintBackdrop(plot, this.timeline, options.quiet)],
        draw: [
          (plot) => options.annotated && paintAnnotations(plot, this.timeline, this.hiddenMarks, (x) => this.topOfBar(x)),
          () => this.place(this.pickedBand, this.picked),
        ],
      },
    };
  }

  yRange(min, max) {
    const { quiet, whole, level, annotated } = this.spec.options;
    this.blank.hidden = max !== null;
    if (level && max > min) return [Math.max(0, min - (max - min) * 0.1), max + (max - min) * 0.1];
    if (!quiet) return [0, Math.max(max * (annotated ? 1.12 : 1.06), whole ? 2 : 0) || 1];
    const low = Math.min(min, -1.5 * quiet), high = Math.max(max, 1.5 * quiet), room = (high - low) * 0.06;
    return [low - room, high + room];
  }

  topOfBar(x) {
    const cell = cellAt(this.grid, x), isBar = (layer) => layer.kind === "bars" || layer.kind === "outline";
    const height = Math.max(...this.spec.layers.map((layer, n) => (isBar(layer) ? this.columns[n][cell] : 0)));
    return { cell, x: this.plot.valToPos(this.xs[cell], "x"), y: Math.max(0, this.plot.valToPos(height, "y")) };
  }

  rescale() {
    this.plot.setScale("x", { min: this.view.range[0], max: this.view.range[1] });
  }

  addLegend() {
    const legend = this.figure.querySelector(".legend");
    const add = (swatch, name, label, toggle) => {
      const button = legend.appendChild(element("button"));
      swatch.style.color = `var(--${name})`;
      swatch.setAttribute("aria-hidden", "true");
      button.append(swatch, element("bdi", "", label));
      button.setAttribute("aria-pressed", "true");
      button.addEventListener("click", () => {
        const show = button.getAttribute("aria-pressed") === "false";
        button.setAttribute("aria-pressed", show);
        toggle(show);
        this.plot.redraw();
      });
    };
    if (this.spec.layers.length === 1 && !this.spec.options.annotated) return;
    this.spec.layers.forEach((layer, n) => {
      add(swatchOf(layer), layer.colour, layer.label, (show) => this.plot.setSeries(n + 1, { show }));
    });
    for (const [kind, mark] of Object.entries(this.spec.options.annotated ? MARKS : {})) {
      if (!this.timeline.marks.some((one) => one[1] === kind)) continue;
      const toggle = (show) => this.hiddenMarks[show ? "delete" : "add"](kind);
      add(element("i", `sign ${kind}`, mark.sign), mark.colour, mark.label, toggle);
    }
  }

  listenToPointer() {
    const { over } = this.plot, { view } = this;
    const offset = (event) => clamp(event.clientX - over.getBoundingClientRect().left, 0, over.clientWidth);
    const xOf = (pixels) => this.plot.posToVal(pixels, "x");
    let start = null;
    const dragged = (event) => (start === null || Math.abs(offset(event) - start) < 6 ? null : [start, offset(event)]);
    const release = () => {
      start = null;
      stretch(this.dragBand, null);
    };
    this.box.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      start = offset(event);
      this.box.setPointerCapture(event.pointerId);
    });
    this.box.addEventListener("pointermove", (event) => {
      stretch(this.dragBand, dragged(event));
      view.hover(xOf(offset(event)), this);
    });
    this.box.addEventListener("pointerup", (event) => {
      const ends = dragged(event)?.map(xOf);
      if (ends) {
        view.show(Math.min(...ends), Math.max(...ends));
      } else if (start !== null) {
        view.hover(xOf(start), this);
        this.onPick?.(this.cell);
      }
      release();
    });
    this.box.addEventListener("pointercancel", release);
    this.box.addEventListener("pointerleave", (event) => event.pointerType === "touch" || view.hover(null));
    this.box.addEventListener("dblclick", () => view.show(...view.home));
    // The wheel alone is left to scroll the page. A pinch on a touchpad arrives with Ctrl.
    const onWheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      view.zoom(Math.exp(clamp(event.deltaY, -30, 30) / 100), xOf(offset(event)));
    };
    this.box.addEventListener("wheel", onWheel, { passive: false });
  }

  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const { view, grid } = this, last = this.xs.length - 1;
    const latest = cellAt(grid, Math.min(view.range[1], this.timeline?.now ?? Infinity) - 1e-6);
    const go = (cell) => {
      const to = clamp(cell, 0, last), [min, max] = view.range;
      const beyond = Math.min(0, grid.edges[to] - min) || Math.max(0, grid.edges[to + 1] - max);
      if (beyond) view.pan(beyond / (max - min));
      // After uPlot has moved its scale, which it does in a microtask.
      queueMicrotask(() => {
        view.hover(this.xs[to]);
        this.hoverCell(to, true);
      });
    };
    const step = (by) => go(this.cell === null ? latest : this.cell + by);
    const zoom = (factor) => view.zoom(factor, this.xs[this.cell ?? latest]);
    const pick = () => this.onPick?.(this.cell ?? latest);
    const action = {
      ArrowLeft: () => step(-1),
      ArrowRight: () => step(1),
      PageUp: () => step(-13),
      PageDown: () => step(13),
      Home: () => go(0),
      End: () => go(last),
      Enter: pick,
      " ": pick,
      "+": () => zoom(0.5),
      "=": () => zoom(0.5),
      "-": () => zoom(2),
      0: () => view.show(...view.home),
      Escape: () => view.hover(null),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }

  hover(x, withTip) {
    this.hoverCell(x === null ? null : cellAt(this.grid, x), withTip);
  }

  hoverCell(cell, withTip) {
    if (cell === this.cell && withTip === this.tip.hasChildNodes()) return;
    this.cell = cell;
    this.place(this.hoverBand, cell);
    this.tip.replaceChildren(...(cell !== null && withTip ? this.tipLines(cell) : []));
    if (!this.tip.hasChildNodes()) return;
    const x = this.plot.over.offsetLeft + this.plot.valToPos(this.xs[cell], "x"), width = this.tip.offsetWidth;
    const left = x > this.box.clientWidth / 2 ? x - width - 16 : x + 16;
    this.tip.style.left = `${clamp(left, 0, this.box.clientWidth - width)}px`;
    this.tip.style.top = `${this.plot.over.offsetTop + 4}px`;
  }

  tipLines(cell) {
    const lines = [element("b", "", stretchName(this.grid, cell))];
    this.spec.layers.forEach((layer, n) => {
      const value = this.columns[n][cell];
      if (value === null || !this.plot.series[n + 1].show) return;
      const line = element("div", "value"), swatch = swatchOf(layer);
      // A fraction of a bug is worth showing only where there are few.
      const show = (one) => figure(this.spec.options.whole ? +one.toFixed(one < 10 ? 1 : 0) : one);
      const from = layer.lower ? `${show(layer.lower[cell - layer.first])} to ` : "";
      swatch.style.color = `var(--${layer.colour})`;
      line.append(swatch, element("bdi", "", layer.tip ?? layer.label), element("b", "", from + show(value)));
      lines.push(line);
    });
    const marks = (this.timeline?.marks ?? []).filter(([x]) => cellAt(this.grid, x) === cell);
    marks.sort((one, other) => (one[1] === "release") - (other[1] === "release"));
    for (const [, kind, , words] of marks.slice(0, 5)) lines.push(element("div", "note", `${MARKS[kind].sign} ${words}`));
    if (marks.length > 5) lines.push(element("div", "note", `and ${marks.length - 5} more`));
    return lines;
  }

  pick(cell) {
    this.picked = cell;
    this.place(this.pickedBand, cell);
  }

  place(band, cell) {
    const at = (edge) => clamp(this.plot.valToPos(this.grid.edges[edge], "x"), 0, this.plot.over.clientWidth);
    const ends = cell === null ? null : [at(cell), at(cell + 1)];
    const isOutside = ends && (ends[1] <= 0 || ends[0] >= this.plot.over.clientWidth);
    stretch(band, isOutside ? null : ends);
  }
}

function stretch(band, ends) {
  band.style.display = ends ? "block" : "none";
  if (!ends) return;
  band.style.left = `${Math.min(...ends)}px`;
  band.style.width = `${Math.max(1, Math.abs(ends[1] - ends[0]))}px`;
}

function swatchOf(layer) {
  const swatch = element("i", `swatch ${layer.kind}`);
  const reach = (n) => layer.dash.slice(0, n + 1).reduce((sum, length) => sum + length);
  const stops = (layer.dash ?? []).map((_, n) => `${n % 2 ? "transparent" : "currentColor"} 0 ${reach(n)}px`);
  if (stops.length) swatch.style.background = `repeating-linear-gradient(90deg, ${stops})`;
  return swatch;
}

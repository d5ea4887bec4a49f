// One chart, with its legend, its tooltip, and what the pointer and the keyboard do to it.

const MARGIN = { left: 46, right: 14, bottom: 26 };

class Chart {
  // `timeline` is null for a chart that has an axis of its own.
  // `picker` is null, or has `pick` for a chosen cell and `undo` for the click that turns out to be a double one.
  constructor(figure, spec, grid, view, timeline, picker) {
    Object.assign(this, { figure, spec, grid, view, timeline, picker, cell: null, picked: null });
    this.box = figure.querySelector(".canvas");
    this.hidden = new Set(); // layers, and kinds of mark
    this.xs = grid.edges.slice(1).map((end, cell) => (spec.options.atEnd ? end : (grid.edges[cell] + end) / 2));
    this.svg = shape(this.box, "svg", { "aria-hidden": true });
    this.area = this.box.appendChild(element("div", "area"));
    this.top = spec.options.annotated ? 44 : 8;
    this.area.style.inset = `${this.top}px ${MARGIN.right}px ${MARGIN.bottom}px ${MARGIN.left}px`;
    [this.pickedBand, this.hoverBand, this.dragBand] = ["picked", "hovered", "dragged"].map((name) =>
      this.area.appendChild(element("div", `band ${name}`)),
    );
    this.blank = this.area.appendChild(element("div", "blank", "Nothing in this stretch of time"));
    this.tip = this.box.appendChild(element("div", "tip"));
    this.tip.setAttribute("role", "status");
    this.addLegend();
    this.listenToPointer();
    this.box.addEventListener("keydown", (event) => this.onKey(event));
    this.box.addEventListener("blur", () => view.hover(null));
    new ResizeObserver(() => this.draw()).observe(this.box);
    view.charts.push(this);
  }

  value(layer, cell) {
    return this.hidden.has(layer) ? null : (layer.values[cell - layer.first] ?? null);
  }

  toPixels(x) {
    const [min, max] = this.view.range;
    return ((x - min) / (max - min || 1)) * this.width;
  }

  draw() {
    const { spec, grid, view, timeline } = this, height = this.area.clientHeight;
    this.width = this.area.clientWidth;
    if (!this.width) return; // it is folded away
    const [first, last] = view.range.map((x) => cellAt(grid, x));
    const cellsOf = (layer, beyond) => {
      const from = Math.max(layer.first, first - beyond), to = Math.min(layer.first + layer.values.length - 1, last + beyond);
      return Array.from({ length: to - from + 1 }, (_, n) => from + n).filter((cell) => this.value(layer, cell) !== null);
    };
    const values = spec.layers.flatMap((layer) => cellsOf(layer, 0).map((cell) => this.value(layer, cell)));
    const { share, ticks } = this.yScale(values, Math.min(8, height / 24));
    const frame = { width: this.width, height, range: view.range, yTicks: ticks, x: (x) => this.toPixels(x) };
    frame.y = (value) => height * (1 - clamp(share(value), -100, 100));
    this.blank.hidden = values.length > 0;
    this.svg.replaceChildren();
    const around = shape(this.svg, "g", { transform: `translate(${MARGIN.left} ${this.top})` });
    const marks = (spec.options.annotated ? timeline.marks : []).filter(
      ([x, kind]) => x >= view.range[0] && x <= view.range[1] && !this.hidden.has(kind),
    );
    paintAxes(around, frame, view.grid);
    paintReleases(around, frame, marks.filter(([, kind]) => kind === "release"));
    const inside = shape(around, "svg", { width: this.width, height }); // which clips what it holds
    if (timeline) paintBackdrop(inside, frame, timeline, spec.options.quiet);
    for (const layer of spec.layers) paintLayer(inside, frame, layer, cellsOf(layer, layer.bridge ? Infinity : 1), grid, this.xs);
    if (spec.options.annotated) paintRibbon(around, frame, timeline);
    paintOverBars(around, marks.filter(([, kind]) => kind !== "release"), (x) => this.topOfBar(x, frame));
    this.place(this.pickedBand, this.picked);
  }

  // The ticks, and the share of the height at which a value lies.
  yScale(values, most) {
    const { quiet, whole, level, annotated, log, limits = [-Infinity, Infinity] } = this.spec.options;
    if (log) {
      const [low, high] = log.map(Math.log10), ticks = roundTicks(low, high, most, true).map((power) => 10 ** power);
      return { ticks, share: (value) => (Math.log10(Math.max(value, 1e-300)) - low) / (high - low) };
    }
    const min = values.reduce((one, other) => Math.min(one, other), Infinity);
    const max = values.reduce((one, other) => Math.max(one, other), -Infinity);
    let low = Math.min(0, min * 1.06), high = Math.max(max * (annotated ? 1.12 : 1.06), whole ? 2 : 0) || 1;
    if (level && max > min) [low, high] = [Math.max(0, min - (max - min) * 0.1), max + (max - min) * 0.1];
    if (quiet) [low, high] = [Math.min(min, -1.5 * quiet) * 1.1, Math.max(max, 1.5 * quiet) * 1.1];
    [low, high] = [Math.max(low, limits[0]), Math.min(high, limits[1])];
    return { ticks: roundTicks(low, high, most, whole), share: (value) => (value - low) / (high - low) };
  }

  topOfBar(x, frame) {
    const cell = cellAt(this.grid, x), isBar = (layer) => layer.kind === "bars" || layer.kind === "outline";
    const height = Math.max(0, ...this.spec.layers.filter(isBar).map((layer) => this.value(layer, cell)));
    return { cell, x: frame.x(this.xs[cell]), y: Math.max(0, frame.y(height)) };
  }

  addLegend() {
    const { layers, options } = this.spec, legend = this.figure.querySelector(".legend");
    const add = (swatch, colour, name, thing) => {
      const button = legend.appendChild(element("button"));
      swatch.style.color = `var(--${colour})`;
      swatch.setAttribute("aria-hidden", "true");
      button.append(swatch, element("bdi", "", name));
      button.setAttribute("aria-pressed", "true");
      button.addEventListener("click", () => {
        if (!this.hidden.delete(thing)) this.hidden.add(thing);
        button.setAttribute("aria-pressed", !this.hidden.has(thing));
        this.draw();
      });
    };
    if (layers.length === 1 && !options.annotated) return;
    for (const layer of layers) add(swatchOf(layer), layer.colour, layer.label, layer);
    for (const [kind, mark] of Object.entries(options.annotated ? MARKS : {})) {
      if (this.timeline.marks.some((one) => one[1] === kind)) add(element("i", `sign ${kind}`, mark.sign), mark.colour, mark.label, kind);
    }
  }

  listenToPointer() {
    const { area, view } = this;
    const offset = (event) => clamp(event.clientX - area.getBoundingClientRect().left, 0, this.width);
    const xOf = (pixels) => view.range[0] + (pixels / this.width) * (view.range[1] - view.range[0]);
    let start = null, wasDrag = false;
    const dragged = (event) => (start === null || Math.abs(offset(event) - start) < 6 ? null : [start, offset(event)]);
    const release = () => {
      start = null;
      stretch(this.dragBand, null);
    };
    area.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      start = offset(event);
      area.setPointerCapture(event.pointerId);
    });
    area.addEventListener("pointermove", (event) => {
      stretch(this.dragBand, dragged(event));
      view.hover(xOf(offset(event)), this);
    });
    area.addEventListener("pointerup", (event) => {
      const ends = dragged(event)?.map(xOf);
      wasDrag = Boolean(ends);
      if (ends) view.show(Math.min(...ends), Math.max(...ends));
      release();
    });
    area.addEventListener("click", (event) => {
      if (wasDrag || event.detail > 1) return;
      view.hover(xOf(offset(event)), this);
      this.picker?.pick(this.cell);
    });
    area.addEventListener("dblclick", () => {
      this.picker?.undo();
      view.show(...view.home);
    });
    area.addEventListener("pointercancel", release);
    area.addEventListener("pointerleave", (event) => event.pointerType === "touch" || view.hover(null));
    // The wheel alone is left to scroll the page. A pinch on a touchpad arrives with Ctrl.
    const onWheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      view.zoom(Math.exp(clamp(event.deltaY, -30, 30) / 100), xOf(offset(event)));
    };
    area.addEventListener("wheel", onWheel, { passive: false });
  }

  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const { view, grid } = this, last = this.xs.length - 1;
    const latest = cellAt(grid, Math.min(view.range[1], this.timeline?.now ?? Infinity) - 1e-6);
    const go = (cell) => {
      const to = clamp(cell, 0, last), [min, max] = view.range;
      const beyond = Math.min(0, grid.edges[to] - min) || Math.max(0, grid.edges[to + 1] - max);
      if (beyond) view.pan(beyond / (max - min));
      view.hover((grid.edges[to] + grid.edges[to + 1]) / 2);
      this.hoverCell(to, true);
    };
    const step = (by) => go(this.cell === null ? latest : this.cell + by);
    // The chosen cell stays chosen while the view changes.
    const keeping = (change) => {
      const { cell } = this;
      change();
      if (cell !== null) go(cell);
    };
    const zoom = (factor) => keeping(() => view.zoom(factor, this.xs[this.cell ?? latest]));
    const pick = () => this.picker?.pick(this.cell ?? latest);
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
    this.place(this.hoverBand, cell === null ? null : [cell, cell]);
    this.tip.replaceChildren(...(cell !== null && withTip ? this.tipLines(cell) : []));
    if (!this.tip.hasChildNodes()) return;
    const x = MARGIN.left + this.toPixels(this.xs[cell]), width = this.tip.offsetWidth;
    const left = x > this.box.clientWidth / 2 ? x - width - 16 : x + 16;
    this.tip.style.left = `${clamp(left, 0, this.box.clientWidth - width)}px`;
    this.tip.style.top = `${this.top + 4}px`;
  }

  tipLines(cell) {
    const lines = [element("b", "", stretchName(this.grid, cell))];
    for (const layer of this.spec.layers) {
      const value = this.value(layer, cell);
      if (value === null || (layer.bridge && cell === layer.first)) continue;
      const line = element("div", "value"), swatch = swatchOf(layer);
      // A fraction of a bug is worth showing only where there are few.
      const show = (one) => figure(this.spec.options.whole ? +one.toFixed(one < 10 ? 1 : 0) : one);
      const from = layer.lower ? `${show(layer.lower[cell - layer.first])} to ` : "";
      swatch.style.color = `var(--${layer.colour})`;
      line.append(swatch, element("bdi", "", layer.tip ?? layer.label), element("b", "", from + show(value)));
      lines.push(line);
    }
    const marks = (this.timeline?.marks ?? []).filter(([x]) => cellAt(this.grid, x) === cell);
    marks.sort((one, other) => (one[1] === "release") - (other[1] === "release"));
    for (const [, kind, , words] of marks.slice(0, 5)) lines.push(element("div", "note", `${MARKS[kind].sign} ${words}`));
    if (marks.length > 5) lines.push(element("div", "note", `and ${marks.length - 5} more`));
    return lines;
  }

  // Underlines the cells from the first to the last.
  pick(first, last) {
    this.picked = [first, last];
    this.place(this.pickedBand, this.picked);
  }

  place(band, cells) {
    const ends = cells && [cells[0], cells[1] + 1].map((edge) => clamp(this.toPixels(this.grid.edges[edge]), 0, this.width));
    stretch(band, ends && ends[1] > 0 && ends[0] < this.width ? ends : null);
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

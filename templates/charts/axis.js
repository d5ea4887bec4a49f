// Names and ticks for a grid: the edges of some cells, which are dated if it has a `unit`.
// Dates are seconds on the series' own wall clock, so all of this works in UTC.

const DAY = 86400;
const MONTHS = "January February March April May June July August September October November December".split(" ");

function element(tag, className, text) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  if (text !== undefined) made.textContent = text;
  return made;
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

function figure(value) {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return (Math.abs(value) < 1e-9 ? 0 : value).toLocaleString("en-US", digits).replace("-", "−");
}

function shortFigure(value) {
  const size = Math.abs(value);
  if (size && size < 1e-3) return value.toExponential(0);
  return size < 1e4 ? figure(value) : size < 1e6 ? `${figure(value / 1e3)}k` : `${figure(value / 1e6)}M`;
}

// Multiples of 1, 2 or 5 times a power of ten.
function roundTicks(min, max, most, whole) {
  const least = Math.max((max - min) / most, whole ? 1 : 1e-300), power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((one) => one * power >= least), first = Math.ceil(min / step);
  return Array.from({ length: Math.floor(max / step + 1e-9) - first + 1 }, (_, n) => (first + n) * step);
}

function dateParts(seconds) {
  const date = new Date(seconds * 1000), name = MONTHS[date.getUTCMonth()];
  const time = date.toISOString().slice(11, 16);
  return { year: date.getUTCFullYear(), name, month: name.slice(0, 3), day: date.getUTCDate(), time };
}

// The cell that holds x, or the nearest one.
function cellAt({ edges }, x) {
  let low = 0, high = edges.length - 2;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (edges[middle] <= x) low = middle;
    else high = middle - 1;
  }
  return low;
}

function stretchName(grid, first, final = first) {
  const start = grid.edges[first], end = grid.edges[final + 1];
  if (grid.timeUnit) return `${figure(start)} to ${figure(end)} ${grid.timeUnit}`;
  if (!grid.unit) return first === final ? `${grid.name} ${first + 1}` : `${grid.name}s ${first + 1} to ${final + 1}`;
  const from = dateParts(start), to = dateParts(end - 1), sameYear = from.year === to.year;
  if (grid.unit === "hour" && end - start < DAY) return `${from.day} ${from.month} ${from.year}, ${from.time} to ${dateParts(end).time}`;
  if (grid.unit === "quarter" && end - start < 100 * DAY) return `Q${MONTHS.indexOf(from.name) / 3 + 1} ${from.year}`;
  if (["month", "quarter"].includes(grid.unit) && from.day === 1) {
    if (sameYear && from.month === to.month) return `${from.name} ${from.year}`;
    return `${from.month} ${from.year} to ${to.month} ${to.year}`;
  }
  const last = `${to.day} ${to.month} ${to.year}`;
  if (end - start <= DAY) return last;
  if (!sameYear) return `${from.day} ${from.month} ${from.year} to ${last}`;
  return `${from.day}${from.month === to.month ? "" : ` ${from.month}`} to ${last}`;
}

function dateTicks(min, max, most) {
  const least = (max - min) / most, ticks = [];
  const step = [1, 3, 6, 12, 24, 48, 168, 336].map((hours) => hours * 3600).find((one) => one >= least);
  if (step) {
    const monday = 4 * DAY;
    for (let x = Math.ceil((min - monday) / step) * step + monday; x <= max; x += step) ticks.push(x);
    return ticks;
  }
  const months = [1, 2, 3, 6, 12, 24, 60, 120, 240].find((one) => one * 30.4 * DAY >= least) ?? 1200;
  for (let month = Math.floor((dateParts(min).year * 12) / months) * months; ; month += months) {
    const x = Date.UTC(Math.floor(month / 12), month % 12) / 1000;
    if (x > max) return ticks;
    if (x >= min) ticks.push(x);
  }
}

function dateLabels(ticks) {
  const dates = ticks.map(dateParts);
  const monthly = dates.every((date) => date.day === 1 && date.time === "00:00");
  const yearly = monthly && dates.every((date) => date.month === "Jan");
  return dates.map((date, n) => {
    const year = n === 0 || date.year !== dates[n - 1].year ? ` ${date.year}` : "";
    if (yearly) return `${date.year}`;
    if (monthly) return date.month + year;
    return date.time === "00:00" ? `${date.day} ${date.month}${year}` : date.time;
  });
}

// The stretch of an axis that is shown, and the point on it that is hovered. Charts that share one move together.
class View {
  constructor(grid) {
    this.grid = grid;
    this.charts = [];
    this.ends = this.home = this.range = [grid.edges[0], grid.edges.at(-1)];
    this.onChange = () => {};
  }

  show(min, max) {
    const [first, last] = this.ends, cell = (last - first) / (this.grid.edges.length - 1);
    const width = Math.min(Math.max(max - min, 4 * cell), last - first);
    const start = clamp((min + max - width) / 2, first, last - width);
    this.range = [start, start + width];
    this.hover(null);
    for (const chart of this.charts) chart.draw();
    this.onChange();
  }

  zoom(factor, around = (this.range[0] + this.range[1]) / 2) {
    this.show(...this.range.map((x) => around + (x - around) * factor));
  }

  pan(share) {
    const [min, max] = this.range;
    this.show(min + share * (max - min), max + share * (max - min));
  }

  hover(x, source) {
    for (const chart of this.charts) chart.hover(x, chart === source);
  }
}

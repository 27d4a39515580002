// Line charts in SVG. The legend gives the values under the pointer.

const FRAME = { left: 62, right: 14, top: 22, bottom: 18 };

function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return Math.max(1, [1, 2, 5, 10].find((each) => each * power * count >= span) * power);
}

// Each axis names a position, and chooses about `count` ticks.
const DATE_AXIS = {
  name: (time) => new Date(time).toISOString().slice(0, 10),
  ticks(low, high, count) {
    const month = (time) => 12 * new Date(time).getUTCFullYear() + new Date(time).getUTCMonth();
    const step = [1, 3, 6, 12, 24, 60, 120].find((each) => each * count >= month(high) - month(low)) ?? 240;
    const times = multiples(month(low) + 1, month(high), step).map((each) =>
      Date.UTC(Math.floor(each / 12), each % 12),
    );
    return (times.length ? times : [low]).map((time) => [time, this.name(time).slice(0, step < 12 ? 7 : 4)]);
  },
};
const CLOCK_AXIS = {
  name: moment,
  ticks(low, high, count) {
    const steps = [1, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21600];
    const step = steps.find((each) => each * count >= high - low) ?? roundStep(high - low, count);
    return multiples(low, high, step).map((time) => [time, clock(time).slice(0, step < 60 ? 8 : 5)]);
  },
};
const EVENT_AXIS = {
  name: (number) => `event ${amount(number)}`,
  ticks: (low, high, count) => multiples(low, high, roundStep(high - low, count)).map((each) => [each, amount(each)]),
};

class Chart {
  constructor(holder) {
    this.holder = holder;
    this.pointer = null;
    const follow = (pointer) => {
      this.pointer = pointer;
      this.draw();
    };
    holder.addEventListener("pointermove", (event) => follow(event.clientX - holder.getBoundingClientRect().left));
    holder.addEventListener("pointerleave", () => follow(null));
    new ResizeObserver(() => this.draw()).observe(holder);
  }

  // A plot has xs, an axis and lines of { name, colour, ys }. With `complete`, it is a series that moves in steps.
  show(plot, whenEmpty) {
    Object.assign(this, { plot, whenEmpty });
    this.draw();
  }

  draw() {
    const { plot, holder } = this;
    if (!plot?.xs.length) return holder.replaceChildren(element("p", { class: "empty" }, this.whenEmpty ?? ""));
    const [right, bottom] = [holder.clientWidth - FRAME.right, holder.clientHeight - FRAME.bottom];
    if (right <= FRAME.left) return;
    const values = plot.lines.flatMap((line) => line.ys).concat(plot.complete ? [] : [0]);
    const pad = Math.max(1, 0.06 * (Math.max(...values) - Math.min(...values)));
    const [low, high] = [Math.min(...values) - pad, Math.max(...values) + pad];
    const [start, end] = [plot.xs[0], Math.max(plot.xs.at(-1), plot.xs[0] + 1)];
    const x = (value) => FRAME.left + ((value - start) / (end - start)) * (right - FRAME.left);
    const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - FRAME.top);

    const levels = multiples(low, high, roundStep(high - low, 6));
    const brief = levels.every((level) => Number(level.toPrecision(3)) === level);
    const left = brief ? FRAME.left - 6 : Math.max(FRAME.left - 6, 6.2 * amount(low).length);
    const grid = levels.flatMap((level) => [
      shape("line", { x1: FRAME.left, x2: right, y1: y(level), y2: y(level), class: level ? "" : "zero" }),
      shape("text", { x: left, y: y(level) + 4, "text-anchor": "end" }, (brief ? shortAmount : amount)(level)),
    ]);
    const ticks = plot.axis
      .ticks(start, end, (right - FRAME.left) / 70)
      .filter(([at]) => x(at) < right - 12)
      .map(([at, label]) => shape("text", { x: x(at), y: bottom + 14, "text-anchor": "middle" }, label));
    const lines = plot.lines.flatMap((line) => (plot.complete ? steps(plot, line, x, y) : profile(plot, line, x, y)));
    const axes = shape("g", { class: "axis" }, ...grid, ...ticks);
    const [legend, ...cursor] = this.legend(x, bottom);
    holder.replaceChildren(shape("svg", { role: "img" }, axes, ...lines, legend, ...cursor));
    // An amount that is cut off reads as a smaller one.
    const squeeze = right / legend.getBBox().width;
    if (squeeze < 1) legend.setAttribute("transform", `scale(${squeeze}, 1)`);
  }

  legend(x, bottom) {
    const { xs, lines, axis, complete } = this.plot;
    const entry = (colour, text) => shape("tspan", { class: colour, dx: 12 }, text);
    const row = (lead, entries) => shape("text", { x: 0, y: 11 }, shape("tspan", { class: "axis" }, lead), ...entries);
    if (this.pointer === null && !complete) {
      const peak = (ys) => ys.reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a));
      return [
        row(
          "Peak",
          lines.map((line) => entry(line.colour, `${line.name} ${amount(peak(line.ys))}`)),
        ),
      ];
    }
    const distances = xs.map((each) => Math.abs(x(each) - (this.pointer ?? x(xs.at(-1)))));
    const at = distances.lastIndexOf(Math.min(...distances));
    const entries = lines.map((line) => entry(line.colour, `${line.name} ${amount(line.ys[at])}`));
    if (complete && !complete[at]) entries.push(entry("incomplete", "incomplete or stale"));
    const cursor = shape("line", { class: "cursor", x1: x(xs[at]), x2: x(xs[at]), y1: FRAME.top, y2: bottom });
    return [row(axis.name(xs[at]), entries), ...(this.pointer === null ? [] : [cursor])];
  }
}

function profile({ xs }, { ys, colour, filled }, x, y) {
  const d = `M${xs.map((each, at) => `${x(each)},${y(ys[at])}`).join("L")}`;
  const area = shape("path", { class: `area ${colour}`, d: `${d}V${y(0)}H${x(xs[0])}Z` });
  return [...(filled ? [area] : []), shape("path", { class: `curve ${colour}`, d })];
}

function steps({ xs, complete }, { ys, colour }, x, y) {
  const step = (at) => {
    const next = Math.min(at + 1, xs.length - 1);
    return `M${x(xs[at])},${y(ys[at])}H${x(xs[next])}V${y(ys[next])}`;
  };
  const path = (wanted) => xs.map((_, at) => (Boolean(complete[at]) === wanted ? step(at) : "")).join("");
  return [
    shape("path", { class: `curve ${colour}`, d: path(true) }),
    shape("path", { class: "curve incomplete", d: path(false) }),
    shape("circle", { class: colour, cx: x(xs.at(-1)), cy: y(ys.at(-1)), r: 2.5, fill: "currentColor" }),
  ];
}

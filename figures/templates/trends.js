// Trends on one time axis. The data come from interactive.py. Names go into the page as text only,
// and never into Bokeh, which would read some as mathematics.
"use strict";

function element(tag, attributes = {}, ...children) {
  const drawn = ["svg", "line", "path", "text", "g", "circle"].includes(tag);
  const node = drawn
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node[key] = value;
    else if (value !== undefined && value !== null && value !== false) node.setAttribute(key, value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

function decoded(text, Kind = Uint8Array) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return new Kind(bytes.buffer);
}

const bokehReady = (async (nonce) => {
  const zipped = new Blob([decoded(document.getElementById("bokeh").textContent)]).stream();
  const code = await new Response(zipped.pipeThrough(new DecompressionStream("gzip"))).text();
  document.head.append(Object.assign(document.createElement("script"), { nonce, text: code }));
  Bokeh.logger.set_level("warn");
})(document.currentScript.nonce);

/** The first index at which `times` is at least `time`. */
function search(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The indices to draw between two times. Of many, only each pixel's peaks and breaks. */
function visible(line, from, to, pixels) {
  const first = Math.max(search(line.times, from) - 1, 0);
  const end = Math.min(search(line.times, to) + 1, line.times.length);
  const stride = Math.ceil((end - first) / pixels), rows = [];
  for (let start = first; start < end; start += stride) {
    let low = start, high = start;
    for (let i = start; i < Math.min(start + stride, end); i++) {
      if (line.values[i] < line.values[low] || isNaN(line.values[low])) low = i;
      if (line.values[i] > line.values[high] || isNaN(line.values[high])) high = i;
    }
    rows.push(...new Set([Math.min(low, high), Math.max(low, high)]));
  }
  return rows;
}

const isLimit = (line) => line.style === "min" || line.style === "max";

class TrendPlot {
  static LEFT = 52;
  static RIGHT = 14;

  constructor(trends) {
    this.trends = trends;
    this.title = element("strong");
    this.readout = element("span", { class: "trend-values" });
    this.cursor = element("div", { class: "trend-cursor", hidden: "" });
    this.moment = element("div", { class: "trend-moment", hidden: "" });
    this.area = element("div", { class: "trend-plot" }, this.cursor, this.moment);
    const head = element("div", { class: "trend-head" }, this.title, this.readout);
    this.node = element("div", { class: "trend" }, head, this.area);
    this.area.onpointermove = (event) => trends.read(this.timeAt(event));
    this.area.onpointerdown = (event) => (this.pressed = event.clientX);
    this.area.onclick = (event) => {
      if (Math.abs(event.clientX - this.pressed) < 4) trends.onpick?.(this.timeAt(event));
    };
    this.area.ondblclick = () => trends.zoom(-Infinity, Infinity);
    this.build();
  }

  build() {
    const { ColumnDataSource, Range1d, BoxZoomTool, WheelZoomTool, Plotting } = Bokeh;
    this.x = new Range1d({ start: 0, end: 1 });
    this.y = new Range1d({ start: 0, end: 1 });
    const box = new BoxZoomTool({ dimensions: "width" });
    const wheel = new WheelZoomTool({ dimensions: "width", modifiers: { ctrl: true } });
    const plot = (this.plot = Plotting.figure({
      x_range: this.x, y_range: this.y, tools: [box, wheel], toolbar_location: null,
      x_axis_type: this.trends.dated ? "datetime" : "linear", sizing_mode: "stretch_both",
      min_border_left: TrendPlot.LEFT, min_border_right: TrendPlot.RIGHT, min_border_top: 5,
      outline_line_color: "#ddd",
    }));
    plot.toolbar.active_drag = box;
    plot.toolbar.active_scroll = wheel;
    plot.yaxis.each((axis) => (axis.ticker.desired_num_ticks = 4));
    plot.xaxis.each((axis) => (axis.ticker.desired_num_ticks = 8));
    if (this.trends.dated) {
      const [clock, day] = ["%H:%M", "%d %b"];
      const formats = { minsec: "%T", minutes: clock, hourmin: clock, hours: clock, days: day, months: "%b %Y" };
      plot.xaxis.each((axis) => axis.formatter.setv(formats));
    }
    Object.assign(plot.axis, {
      minor_tick_line_color: null, axis_line_color: "#999", major_tick_line_color: "#999",
      major_tick_in: 0, major_tick_out: 3,
    });
    const field = (name) => ({ field: name });
    const source = (...names) =>
      new ColumnDataSource({ data: Object.fromEntries(names.map((name) => [name, []])) });
    const stroke = ["xs", "ys", "colour", "alpha", "width", "dashes"];
    this.areas = source("xs", "ys", "colour", "alpha");
    this.dots = source("x", "y", "colour", "size");
    [this.strokes, this.plan] = [source(...stroke), source(...stroke)];
    plot.patches(field("xs"), field("ys"), {
      source: this.areas, fill_color: field("colour"), fill_alpha: field("alpha"), line_color: null,
    });
    for (const lines of [this.strokes, this.plan]) {
      plot.multi_line(field("xs"), field("ys"), {
        source: lines, line_color: field("colour"), line_alpha: field("alpha"),
        line_width: field("width"), line_dash: field("dashes"), line_join: "round",
      });
    }
    plot.scatter(field("x"), field("y"), {
      source: this.dots, size: field("size"), fill_color: field("colour"), line_color: null,
    });
    const moved = () => queueMicrotask(() => this.trends.followed(this));
    for (const side of ["start", "end"]) this.x.properties[side].change.connect(moved);
  }

  async mount() {
    this.view ??= await Bokeh.Plotting.show(this.plot, this.area);
  }

  get width() {
    return Math.max(this.area.clientWidth - TrendPlot.LEFT - TrendPlot.RIGHT, 50);
  }

  timeAt(event) {
    const share = (event.clientX - this.area.getBoundingClientRect().left - TrendPlot.LEFT) / this.width;
    const [from, to] = this.trends.window;
    return from + Math.min(Math.max(share, 0), 1) * (to - from);
  }

  place(marker, time) {
    const [from, to] = this.trends.window, share = (time - from) / (to - from);
    marker.hidden = !(share >= 0 && share <= 1);
    const margins = TrendPlot.LEFT + TrendPlot.RIGHT;
    marker.style.left = `calc(${TrendPlot.LEFT}px + ${share} * (100% - ${margins}px))`;
  }

  /** The range of what is drawn. A far limit or a vast band would flatten the data, and is cut off. */
  range(drawn) {
    let low = Infinity, high = -Infinity;
    const take = (value) => {
      if (isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    };
    for (const [line, rows] of drawn.filter(([line]) => !isLimit(line))) {
      rows.forEach((row) => take(line.values[row]));
    }
    if (low > high) return [0, 1];
    const near = Math.max(high - low, this.panel.span), [least, most] = [low - near, high + near];
    for (const [line, rows] of drawn.filter(([line]) => line.low)) {
      for (const row of rows) {
        take(Math.max(line.low[row], least - 2 * near));
        take(Math.min(line.high[row], most + 2 * near));
      }
    }
    for (const [line, rows] of drawn.filter(([line]) => isLimit(line))) {
      rows.map((row) => line.values[row]).filter((v) => v > least && v < most).forEach(take);
    }
    const span = Math.max(high - low, this.panel.span, 1e-4 * Math.abs(high)) || 1;
    return [(low + high) / 2 - 0.56 * span, (low + high) / 2 + 0.56 * span];
  }

  draw() {
    const { trends } = this, [from, to] = trends.window, at = (time) => trends.position(time);
    this.shown = this.panel.lines.filter((line) => !trends.off.has(line.switch) && !trends.off.has(line.owner));
    const drawn = this.shown.map((line) => [line, visible(line, from, to, this.width)]);
    const [bottom, top] = this.range(drawn), far = 10 * (top - bottom);
    const areas = [], strokes = [], dots = [];
    for (const mark of trends.marks().filter((m) => m.end_min >= from && m.start_min <= to)) {
      const left = at(mark.start_min), least = (1.5 * (to - from)) / this.width;
      const right = at(Math.max(mark.end_min, mark.start_min + least));
      const alpha = mark.end_min - mark.start_min > 2 * least ? 0.14 : 0.6;
      const ys = [bottom - far, bottom - far, top + far, top + far];
      areas.push({ xs: [left, right, right, left], ys, colour: mark.colour, alpha });
    }
    for (const [line, rows] of drawn) {
      const { colour } = line;
      for (const piece of pieces(rows, line.values)) {
        let xs = piece.map((row) => at(line.times[row])), ys = piece.map((row) => line.values[row]);
        if (line.low) {
          const edge = [...piece.map((r) => line.low[r]), ...piece.map((r) => line.high[r]).reverse()];
          if (xs.length > 1) areas.push({ xs: [...xs, ...[...xs].reverse()], ys: edge, colour, alpha: 0.16 });
          else strokes.push({ xs: [xs[0], xs[0]], ys: edge, colour, alpha: 0.5, width: 1.5, dashes: [] });
        }
        if (line.style === "dots" || xs.length === 1) {
          xs.forEach((x, i) => dots.push({ x, y: ys[i], colour, size: rows.length > 60 ? 2.5 : 6 }));
          continue;
        }
        if (line.style !== "line") [xs, ys] = stepped(xs, ys);
        if (isLimit(line)) {
          const beyond = line.style === "max" ? top + far : bottom - far;
          ys = ys.map((y) => Math.min(Math.max(y, bottom - far), top + far));
          areas.push({ xs: [...xs, xs.at(-1), xs[0]], ys: [...ys, beyond, beyond], colour, alpha: 0.08 });
        }
        const thin = isLimit(line) || !line.switch || line.low || rows.length > this.width;
        const width = line.faint ? 2.4 : thin ? 1 : 1.6, alpha = line.faint ? 0.28 : 1;
        strokes.push({ xs, ys, colour, alpha, width, dashes: line.dashes });
      }
    }
    this.x.setv({ start: at(from), end: at(to) });
    this.y.setv({ start: bottom, end: top });
    fill(this.areas, areas);
    fill(this.strokes, strokes);
    fill(this.dots, dots);
    this.place(this.moment, trends.time);
  }

  read(time) {
    const digits = Math.min(Math.max(2 - Math.floor(Math.log10(this.y.end - this.y.start)), 0), 6);
    const [from, to] = this.trends.window;
    const valueOf = (line) => {
      let row = Math.min(search(line.times, time), line.times.length - 1);
      if (row && time - line.times[row - 1] < line.times[row] - time) row--;
      const outside = time < line.times[0] || time > line.times.at(-1) || line.style === "dots";
      if (outside && Math.abs(line.times[row] - time) > (to - from) / 100) return "";
      const value = line.values[row];
      if (isLimit(line) && !(value > this.y.start && value < this.y.end)) return "";
      if (!isFinite(value)) return "–";
      const half = line.low ? ` ± ${((line.high[row] - line.low[row]) / 2).toFixed(digits)}` : "";
      return value.toFixed(digits) + half;
    };
    const order = [...this.trends.known, ""], rank = (line) => order.indexOf(line.switch);
    const bold = this.shown.filter((line) => !line.faint).sort((a, b) => rank(a) - rank(b));
    this.readout.replaceChildren(...bold.filter(valueOf).map((line) => {
      const dot = element("i"), earlier = this.shown.find((o) => o.faint && o.owner === line.switch);
      dot.style.background = line.colour;
      const label = element("span", { class: line.switch ? "trend-name" : null }, `${line.label} `);
      const was = earlier?.owner && valueOf(earlier);
      return element("span", {}, dot, label, valueOf(line), was && element("small", {}, ` (${was})`));
    }));
  }
}

/** Runs of rows with values. */
function pieces(rows, values) {
  const found = [[]];
  for (const row of rows) {
    if (isFinite(values[row])) found.at(-1).push(row);
    else if (found.at(-1).length) found.push([]);
  }
  return found.filter((piece) => piece.length);
}

function stepped(xs, ys) {
  return [xs.flatMap((x) => [x, x]).slice(1), ys.flatMap((y) => [y, y]).slice(0, -1)];
}

function fill(source, rows) {
  const names = Object.keys(source.data);
  if (!rows.length && !source.data[names[0]].length) return;
  source.data = Object.fromEntries(names.map((name) => [name, rows.map((row) => row[name])]));
}

class TrendView {
  constructor(node) {
    this.node = node;
    this.plots = new Map();
    this.off = new Set();
    this.known = new Set();
    this.switches = element("span", { class: "trends-switches" });
    this.clock = element("div", { class: "trends-time" });
    const button = (text, title, shift, factor) =>
      element("button", { type: "button", title, "aria-label": title, onclick: () => {
        const [from, to] = this.window, middle = (from + to) / 2 + shift * (to - from);
        this.zoom(middle - (factor * (to - from)) / 2, middle + (factor * (to - from)) / 2);
      } }, text);
    const zoom = element("span", { class: "trends-zoom" },
      button("‹", "Earlier", -0.5, 1), button("›", "Later", 0.5, 1), button("+", "Zoom in", 0, 0.5),
      button("−", "Zoom out", 0, 2), button("All", "Show all", 0, Infinity));
    this.bar = element("div", { class: "trends-bar" }, this.switches, zoom, this.clock);
    this.body = element("div", { onpointerleave: () => this.read(this.time) });
    node.classList.add("trends");
    node.append(this.bar, this.body);
  }

  /** Draw these trends, in the plots that are there already. */
  async show(data) {
    await bokehReady;
    const times = data.times.map((text) => decoded(text, Float64Array));
    const whole = !this.window || this.window.every((end, i) => end === this.whole[i]);
    this.data = data;
    this.dated = data.start_ms !== null;
    this.whole = [Math.min(...times.map((t) => t[0])), Math.max(...times.map((t) => t.at(-1)))];
    if (this.whole[0] === this.whole[1]) this.whole = [this.whole[0] - 1, this.whole[0] + 1];
    const length = this.whole[1] - this.whole[0];
    this.unit = length > 5760 ? [1440, "d"] : length > 120 ? [60, "h"] : [1, "min"];
    for (const line of data.panels.flatMap((panel) => panel.lines)) {
      line.times = times[line.time];
      for (const key of ["values", "low", "high"]) line[key] &&= decoded(line[key], Float32Array);
    }
    for (const [name, plot] of this.plots) {
      if (data.panels.some((panel) => panel.name === name)) continue;
      plot.view?.remove();
      plot.node.remove();
      this.plots.delete(name);
    }
    data.panels.forEach((panel, index) => {
      if (!this.plots.has(panel.name)) this.plots.set(panel.name, new TrendPlot(this));
      const plot = Object.assign(this.plots.get(panel.name), { panel });
      plot.title.textContent = panel.label;
      plot.node.dataset.signal = panel.name;
      const there = this.body.children[index];
      if (there !== plot.node) this.body.insertBefore(plot.node, there ?? null);
    });
    this.layOutSwitches();
    this.zoom(...(whole ? this.whole : this.window));
    for (const plot of [...this.plots.values()]) await plot.mount();
    this.node.dataset.drawn = Number(this.node.dataset.drawn ?? 0) + 1;
  }

  layOutSwitches() {
    const lines = this.data.panels.flatMap((panel) => panel.lines), looks = new Map();
    const ordered = [...lines.filter((line) => !line.faint), ...lines, ...this.data.marks];
    for (const line of ordered) if (line.switch && !looks.has(line.switch)) looks.set(line.switch, line);
    for (const name of [...looks.keys()].filter((each) => !this.known.has(each))) {
      if (this.data.off.includes(name)) this.off.add(name);
      this.known.add(name);
    }
    // In the order in which they first came, so that none moves under the pointer.
    this.switches.replaceChildren(...[...this.known].filter((name) => looks.has(name)).map((name) => {
      const line = looks.get(name);
      const sample = element("svg", { width: 20, height: 8 }, element("line", {
        x1: 0, x2: 20, y1: 4, y2: 4, stroke: line.colour, "stroke-width": line.dashes && !line.low ? 2.5 : 8,
        opacity: line.faint || line.low || !line.dashes ? 0.35 : 1,
        "stroke-dasharray": line.style === "dots" ? "2 4" : line.dashes?.join(" "),
      }));
      const onclick = ({ currentTarget }) => {
        if (!this.off.delete(name)) this.off.add(name);
        currentTarget.setAttribute("aria-pressed", !this.off.has(name));
        this.zoom(...this.window);
      };
      const pressed = String(!this.off.has(name));
      return element("button", { type: "button", "aria-pressed": pressed, onclick }, sample, name);
    }));
  }

  marks() {
    return this.data.marks.filter((mark) => !this.off.has(mark.switch));
  }

  position(time) {
    return this.dated ? this.data.start_ms + 6e4 * time : time / this.unit[0];
  }

  /** Follow a plot that the user has zoomed. */
  followed({ x }) {
    const [zero, one] = [this.position(0), this.position(1)];
    const ends = [x.start, x.end].map((position) => (position - zero) / (one - zero));
    const [from, to] = this.window;
    if (ends.some((end, i) => Math.abs(end - this.window[i]) > 1e-4 * (to - from))) this.zoom(...ends);
  }

  zoom(from, to) {
    const [first, last] = this.whole, length = Math.min(Math.max(to - from, 0.1), last - first);
    const start = Math.min(Math.max(from, first), last - length);
    this.window = length < last - first ? [start, start + length] : [first, last];
    for (const plot of this.plots.values()) plot.draw();
    this.read(this.time);
    this.onzoom?.();
  }

  inWords(time) {
    if (!this.dated) {
      const minutes = Math.round(time * 10) / 10, whole = Math.round(time);
      const days = this.unit[1] === "d" ? `${Math.floor(whole / 1440)} d ` : "";
      const hours = Math.floor((days ? whole % 1440 : whole) / 60);
      return this.unit[1] === "min" ? `${minutes} min` : `${days}${hours} h ${whole % 60} min`;
    }
    const text = new Date(this.position(time) + 3e4).toISOString().slice(0, 16).replace("T", " ");
    return `${text} ${this.data.zone}`;
  }

  /** Read every signal at a time, or at none. */
  read(time) {
    if (!this.data) return;
    for (const plot of this.plots.values()) {
      plot.place(plot.cursor, time === this.time ? NaN : time);
      if (time === undefined) plot.readout.replaceChildren();
      else plot.read(time);
    }
    if (time === undefined) {
      const axis = this.dated ? "" : `Time in ${this.unit[1]}. `;
      const span = this.data.span_min.toPrecision(2);
      const peaks = +span ? ` Each ${+span} min is kept as its least and greatest value.` : "";
      this.clock.textContent =
        `${axis}Point to read values. Drag or Ctrl+scroll to zoom, and double-click for all.${peaks}`;
      return;
    }
    const slack = (this.window[1] - this.window[0]) / 300;
    const here = this.marks().filter((m) => m.start_min - slack <= time && time <= m.end_min + slack);
    const events = [...new Set(here.map((mark) => mark.text))].map((text) => ` · ${text}`);
    this.clock.replaceChildren(element("strong", {}, this.inWords(time)), ...events);
  }

  /** Mark a time, and draw what was planned then: times, and values by signal. */
  setMoment(time, plan) {
    this.time = time;
    for (const [name, plot] of this.plots) {
      plot.place(plot.moment, time);
      let [xs, ys] = [plan?.time_min.map((t) => this.position(t)), plan?.values[name]];
      if (ys && plan.held.includes(name)) [xs, ys] = stepped(xs, ys);
      fill(plot.plan, ys ? [{ xs, ys, colour: "#000", alpha: 1, width: 2.2, dashes: [3, 2] }] : []);
    }
    this.read(time);
  }
}

const trendViews = [...document.querySelectorAll("[data-trends]")].map((node) => {
  const view = new TrendView(node);
  view.show(JSON.parse(document.getElementById(node.dataset.trends).textContent));
  return view;
});

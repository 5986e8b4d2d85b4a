// One panel of the trends. The data come from interactive.py. Names go into the page as text only,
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

/** The indices to draw between two times. Of many, only each pixel's peaks, and holes that can be seen. */
function visible({ times, values }, from, to, pixels) {
  const first = Math.max(search(times, from) - 1, 0), end = Math.min(search(times, to) + 1, times.length);
  const pixel = (to - from) / pixels, rows = [];
  if (end - first <= pixels) return Array.from({ length: end - first }, (_, i) => first + i);
  let low, high, last, column;
  const flush = () => low === undefined || rows.push(...new Set([Math.min(low, high), Math.max(low, high)]));
  for (let i = first; i < end; i++) {
    if (isNaN(values[i])) continue;
    const here = Math.floor((times[i] - from) / pixel), hole = i > last + 1 && times[i] - times[last] > 2 * pixel;
    if (here !== column) {
      flush();
      if (hole) rows.push(last + 1);
      [low, high, column] = [i, i, here];
    }
    if (values[i] < values[low]) low = i;
    if (values[i] > values[high]) high = i;
    last = i;
  }
  flush();
  return rows;
}

/** The row that stands for a time. In a hole it is one with no value. */
function rowAt({ times, values }, time) {
  const after = Math.min(search(times, time), times.length - 1), before = Math.max(after - 1, 0);
  const [near, far] = time - times[before] < times[after] - time ? [before, after] : [after, before];
  const step = Math.abs(times[near] - times[2 * near - far]);
  return isNaN(values[far]) && Math.abs(time - times[near]) > step ? far : near;
}

/** A long trend has two rows for each span: its least and greatest value. */
const pairAt = (row) => [row - (row % 2), row - (row % 2) + 1];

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
    this.band = element("div", { class: "trend-band", hidden: "" });
    // It covers Bokeh's canvas, which would keep a finger from scrolling the page.
    const glass = element("div", { class: "trend-glass" });
    this.area = element("div", { class: "trend-plot" }, this.cursor, this.moment, this.band, glass);
    this.head = element("div", { class: "trend-head" }, this.title, this.readout);
    this.paper = element("div");
    this.node = element("div", { class: "trend" }, this.head, this.area, this.paper);
    this.shapes = { areas: [], strokes: [], dots: [], plan: [] };
    this.listen(glass);
    this.build();
  }

  /** A mouse reads where it points and zooms by dragging. A finger reads where it touches. */
  listen(glass) {
    const { trends } = this;
    let pressed;
    const dragged = (event) => pressed?.pointerType === "mouse" && Math.abs(event.clientX - pressed.clientX) >= 4;
    const span = (event) => [this.timeAt(pressed), this.timeAt(event)].sort((a, b) => a - b);
    glass.onpointerdown = (event) => {
      if (event.button) return;
      pressed = event;
      glass.setPointerCapture(event.pointerId);
      trends.read(this.timeAt(event));
    };
    glass.onpointermove = (event) => {
      trends.read(this.timeAt(event));
      if (!dragged(event)) return;
      const [from, to] = span(event);
      this.place(this.band, from);
      this.band.style.width = `${(this.width * (to - from)) / (trends.window[1] - trends.window[0])}px`;
    };
    glass.onpointercancel = () => ([pressed, this.band.hidden] = [undefined, true]);
    glass.onpointerup = (event) => {
      if (dragged(event)) trends.zoom(...span(event));
      else if (pressed) trends.onpick?.(this.timeAt(event));
      glass.onpointercancel();
    };
    glass.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      const time = this.timeAt(event), factor = Math.exp(Math.max(-0.3, Math.min(0.3, event.deltaY / 100)));
      trends.zoom(...trends.window.map((end) => time + factor * (end - time)));
    }, { passive: false });
    glass.ondblclick = () => trends.zoom(-Infinity, Infinity);
  }

  build() {
    const { ColumnDataSource, Range1d, Plotting } = Bokeh;
    this.x = new Range1d({ start: 0, end: 1 });
    this.y = new Range1d({ start: 0, end: 1 });
    const plot = (this.plot = Plotting.figure({
      x_range: this.x, y_range: this.y, tools: [], toolbar_location: null,
      x_axis_type: this.trends.dated ? "datetime" : "linear", sizing_mode: "stretch_both",
      min_border_left: TrendPlot.LEFT, min_border_right: TrendPlot.RIGHT, min_border_top: 5,
      outline_line_color: "#ddd",
    }));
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
    Object.assign(this.shapes, { areas, strokes, dots });
    fill(this.areas, areas);
    fill(this.strokes, strokes);
    fill(this.dots, dots);
    this.place(this.moment, trends.time);
  }

  read(time) {
    const digits = Math.min(Math.max(2 - Math.floor(Math.log10(this.y.end - this.y.start)), 0), 6);
    const [from, to] = this.trends.window;
    const valueOf = (line) => {
      // The middle of a span is nearest to that span's own rows.
      const [first, span] = [line.times[0], line.span_min];
      const row = rowAt(line, span ? first + span * (Math.floor((time - first) / span) + 0.5) : time);
      const outside = time < line.times[0] || time > line.times.at(-1) || line.style === "dots";
      if (outside && Math.abs(line.times[row] - time) > (to - from) / 100) return "";
      const value = line.values[row];
      if (isLimit(line) && !(value > this.y.start && value < this.y.end)) return "";
      if (!isFinite(value)) return "–";
      const rows = line.span_min ? pairAt(row) : [row];
      const ends = rows.map((each) => line.values[each]).sort((a, b) => a - b).map((end) => end.toFixed(digits));
      // A span's band is the envelope of its rows' bands, and so has no one half-width.
      const half = line.low && !line.span_min ? ` ± ${((line.high[row] - line.low[row]) / 2).toFixed(digits)}` : "";
      return [...new Set(ends)].join(" to ") + half;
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

  /** A head that has had to wrap keeps its height, so that the plots do not jump as values change. */
  holdHead(height) {
    this.head.style.minHeight = height ? `${height}px` : "";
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

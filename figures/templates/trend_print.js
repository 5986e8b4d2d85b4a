// A trend for paper. A canvas keeps the window's width while a page is printed, and would be cut
// short, so the same shapes are drawn again as SVG, which takes the width of the sheet.
"use strict";

function printedPlot({ plot, x, y, shapes, trends }) {
  const [width, height, left, bottom] = [700, 128, 52, 30], [across, down] = [width - left - 14, height - bottom - 4];
  const px = (value) => +((across * (value - x.start)) / (x.end - x.start)).toFixed(1);
  const py = (value) => +((down * (y.end - value)) / (y.end - y.start)).toFixed(1);
  const path = ({ xs, ys }) => `M${xs.map((each, i) => `${px(each)},${py(ys[i])}`).filter((p) => !/NaN|Inf/.test(p)).join("L")}`;
  const ticks = ([axis], { start, end }) => {
    const values = axis.ticker.get_ticks_no_defaults(start, end, NaN, axis.ticker.desired_num_ticks).major
      .filter((value) => value >= start && value <= end);
    return axis.formatter.doFormat(values, { loc: 0 }).map((text, i) => [values[i], text]);
  };
  const [xTicks, yTicks] = [ticks([...plot.xaxes], x), ticks([...plot.yaxes], y)];
  const label = (at, up, anchor, text) => element("text", { x: at, y: up, "text-anchor": anchor }, text);
  const grid = [...xTicks.map(([v]) => `M${px(v)},0V${down}`), ...yTicks.map(([v]) => `M0,${py(v)}H${across}`)].join("");
  return element("svg", { class: "trend-print", viewBox: `${-left} -4 ${width} ${height}` },
    element("path", { d: `${grid}M0,0H${across}V${down}H0Z`, stroke: "#ddd", fill: "none" }),
    element("svg", { width: across, height: down },
      shapes.areas.map((area) => element("path", { d: path(area), fill: area.colour, opacity: area.alpha })),
      [...shapes.strokes, ...shapes.plan].map((line) => element("path", {
        d: path(line), fill: "none", stroke: line.colour, opacity: line.alpha, "stroke-width": 0.8 * line.width,
        "stroke-dasharray": line.dashes.join(" ") || null, "stroke-linejoin": "round",
      })),
      shapes.dots.map((dot) => element("circle", { cx: px(dot.x), cy: py(dot.y), r: dot.size / 2, fill: dot.colour }))),
    xTicks.map(([value, text]) => label(px(value), down + 13, "middle", text)),
    yTicks.map(([value, text]) => label(-5, py(value) + 4, "end", text)),
    label(across / 2, down + 27, "middle", trends.axisTitle));
}

// Tables, sketches and questions. Everything from a file goes in as text.
"use strict";

const byId = (id) => document.getElementById(id);

/** In as many pieces as it takes to fit a width. */
function tableViews({ columns, rows, best }, width) {
  const cell = (text, row, column) => {
    const [figure, range] = column ? text.split(/ (?=\()/) : [text];
    const kind = best.some(([r, c]) => r === row && c === column) ? "best" : null;
    return element("td", { class: kind }, figure, range ? element("small", {}, range) : "");
  };
  const figures = [...columns.keys()].slice(1), ranged = rows.some((cells) => cells.slice(1).join().includes("("));
  const count = Math.ceil(figures.length / Math.max(Math.floor((width - Math.min(240, width / 2.5)) / (ranged ? 125 : 85)), 1));
  const each = Math.ceil(figures.length / count);
  return Array.from({ length: count }, (_, piece) => {
    const shown = [0, ...figures.slice(piece * each, (piece + 1) * each)];
    return element("table", {},
      element("tr", {}, shown.map((column) => element("th", {}, columns[column]))),
      rows.map((cells, row) => element("tr", {}, shown.map((column) => cell(cells[column], row, column)))));
  });
}

function scoresView(scores, width) {
  return [...tableViews(scores, width), ...[...scores.told, scores.caption].map(quiet)];
}

function drawsView({ warning, controllers, pair, table, caption, sketch }, width, compare) {
  const chooser = (side, label) => {
    // Both are read afresh, since the other may have changed before its answer came.
    const onchange = ({ target }) => compare([...target.parentNode.querySelectorAll("select")].map((each) => each.value));
    return element("select", { "aria-label": label, onchange },
      controllers.map((name) => element("option", { value: name, selected: name === pair[side] && "" }, name)));
  };
  return [warning && element("p", { class: "error" }, warning),
    pair ? element("p", {}, "Compare ", chooser(0, "Compare"), " with ", chooser(1, "With")) : "",
    ...tableViews(table, width), quiet(caption), sketchView(sketch, "Each draw")];
}

function sketchView({ width, height, lines, labels }, title) {
  return element("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    lines.filter((line) => line.points.length).map((line) => element("path", {
      d: `M${line.points.join("L")}`, stroke: line.colour, "stroke-width": line.width, fill: line.fill,
      "stroke-dasharray": line.dashes.join(" ") || null, "stroke-linejoin": "round",
    })),
    labels.map(({ x, y, text, anchor, colour, bold }) =>
      element("text", { x, y, "text-anchor": anchor, fill: colour, "font-weight": bold ? 600 : null }, text)));
}

const quiet = (text) => element("p", { class: "quiet" }, text);

function reasonsView({ plan, active, given_up: givenUp, status }) {
  const said = (words, aims) =>
    aims.length ? [element("p", {}, words, element("span", { class: "bound" }, aims.join("; ")))] : [];
  const bound = [...said("Bound by: ", active), ...said("Given up: ", givenUp), ...said("Failed: ", status === "ok" ? [] : [status])];
  if (!plan) return bound.length ? bound : [element("p", {}, "This controller makes no plan.")];
  return [element("p", {}, "Its plan, from its estimate, is dashed in black."), ...(bound.length ? bound : [element("p", {}, "No limit binds it.")])];
}

/** Ask a question. A field is text, or a list to choose from. Gives the answers, or nothing. */
function ask(question, fields, action, problem) {
  const dialog = byId("dialog");
  const inputs = Object.entries(fields).map(([name, value]) => element("label", {}, name, Array.isArray(value)
    ? element("select", { name }, value.map((choice) => element("option", {}, choice)))
    : element("input", { name, type: "text", value, spellcheck: "false" })));
  return new Promise((answer) => {
    const close = (answers) => {
      dialog.close();
      answer(answers);
    };
    const onsubmit = (event) => {
      event.preventDefault();
      close(Object.fromEntries(new FormData(event.target)));
    };
    dialog.oncancel = () => answer(undefined);
    dialog.replaceChildren(element("form", { onsubmit }, element("strong", {}, question), inputs,
      problem ? element("p", { class: "error", role: "alert" }, problem) : "",
      element("menu", {}, element("button", { class: "primary" }, action),
        element("button", { type: "button", autofocus: inputs.length ? null : "", onclick: () => close() }, "Cancel"))));
    dialog.showModal();
  });
}

/** `changes` says what has been done to the file since it was opened, if anything. */
async function askToReplace(name, changes) {
  if (!changes) return ask(`${name} exists. Replace it?`, {}, "Replace");
  const ways = ["Keep them too. Mine win a clash", "Discard them"];
  const answer = await ask(`${name} has changed on disk since you opened it.`, { Changes: ways }, "Replace", `Changed there: ${changes}.`);
  return answer && { merge: answer.Changes === ways[0] };
}

function download(name, base64) {
  const href = URL.createObjectURL(new Blob([decoded(base64)]));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

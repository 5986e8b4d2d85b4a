// The workbench: sends the draft to be run after each change, and shows what comes back.
"use strict";

const TOKEN = new URLSearchParams(location.search).get("token");
const MOST_PINS = 6;
const SKETCHES = { plane: "Path on the contours", circuit: "Circuit", section: "Cross-section" };

/** One action of the server. Its error has the `keys` of the field at fault, if there is one. */
async function call(action, request, { signal, progress } = {}) {
  let last = { error: "The workbench has stopped. Your edits are kept: start it again, and open its new link." };
  try {
    const response = await fetch(action, { method: "POST", headers: { "X-Token": TOKEN }, body: JSON.stringify(request), signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", piece; response.ok && !(piece = await reader.read()).done; ) {
      const lines = (rest + piece.value).split("\n");
      rest = lines.pop();
      for (const message of lines.map((line) => JSON.parse(line))) {
        if ("progress" in message) progress?.(message.progress);
        else last = message;
      }
    }
  } catch {
    // A broken connection leaves the message above.
  }
  signal?.throwIfAborted();
  if ("error" in last) {
    // A first word such as power_kw is a name, and keeps its case.
    const sentence = last.error.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase());
    throw Object.assign(new Error(sentence), { keys: last.keys });
  }
  return last.result;
}

class App {
  async start() {
    this.about = await call("start", {});
    this.shelf = new DraftShelf(this.about.folder);
    this.trends = new TrendView(byId("trends"));
    this.trends.onpick = (time) => this.moveTo(time);
    this.form = new ScenarioForm(byId("form"), this.about.schema, {
      typed: () => this.keep(),
      changed: () => this.changed(),
      plants: () => this.plants(),
      help: (text) => (byId("help").textContent = text),
    });
    this.form.help("Press Enter in a field to run. Grey values are defaults, and an empty field goes back to its default.");
    byId("draws").textContent = `${this.about.draws} draws of the site`;
    const buttons = { save: "save", undo: "undo", revert: "revert", run: "run", pin: "pin", draws: "tryDraws", export: "export" };
    for (const [id, method] of Object.entries(buttons)) byId(id).onclick = () => this.guarded(() => this[method]());
    for (const tab of document.querySelectorAll("[role=tab]")) tab.onclick = () => this.view(tab.dataset.view);
    byId("cancel").onclick = () => this.work.abort();
    byId("scenario").onchange = ({ target }) => this.guarded(() => this.open(target.value));
    byId("time").oninput = ({ target }) => this.moveTo(Number(target.value));
    byId("controller").onchange = () => this.moveTo(this.draft.time);
    new ResizeObserver(() => this.alignSlider()).observe(this.trends.body);
    this.trends.onzoom = () => this.alignSlider();
    this.view("trends");
    this.shelf.tidy();
    const link = TOKEN.slice(0, 6), draft = (await this.shelf.own()) ?? (await this.shelf.leftOver((d) => d.link === link));
    await this.open(draft?.source ?? this.about.first, draft);
  }

  async guarded(action) {
    try {
      await action();
    } catch (error) {
      if (error.name === "AbortError") return;
      const placed = error.keys?.length && this.form.showError(error.keys, error.message);
      if (placed) byId("status").textContent = "Not run. Mend the marked field.";
      else this.problem(error.message);
    }
  }

  problem(text) {
    Object.assign(byId("problem"), { textContent: text, hidden: !text });
  }

  /** Long work, in place of any that is going on. */
  async working(words, action, request) {
    this.work?.abort();
    const work = (this.work = new AbortController()), bar = document.querySelector("progress");
    byId("status").textContent = `${words}…`;
    byId("work").hidden = false;
    bar.removeAttribute("value");
    try {
      return await call(action, request, { signal: work.signal, progress: (share) => (bar.value = share) });
    } finally {
      if (this.work === work) {
        byId("work").hidden = true;
        byId("status").textContent = work.signal.aborted ? "Cancelled." : "";
      }
    }
  }

  async open(source, kept) {
    kept ??= await this.shelf.leftOver((draft) => draft.source === source);
    let draft = kept;
    if (!kept || !isEdited(kept)) {
      const file = await call("open", { name: source }).catch((error) => {
        if (!kept) this.listScenarios();
        return kept ?? Promise.reject(error);
      });
      draft = { pins: [], ...kept, ...file, saved: structuredClone(file.data) };
      if (!kept) draft = await this.shelf.adopt(draft);
    }
    this.draft = Object.assign(draft, { link: TOKEN.slice(0, 6) });
    this.history = [];
    this.shown = this.previous = this.drawn = this.asked = undefined;
    this.showDraws();
    this.form.forget();
    this.form.render(draft.data);
    await this.run();
  }

  listScenarios() {
    const { scenarios, shipped_scenarios: shipped } = this.about, source = this.draft?.source;
    const own = new Set([...scenarios, ...(source && !this.draft.shipped ? [source] : [])]);
    const group = (label, names) => element("optgroup", { label }, names.map((value) =>
      element("option", { value }, value + (value === source && isEdited(this.draft) ? " (edited)" : ""))));
    byId("scenario").replaceChildren(group("In this folder", [...own]), group("Shipped", shipped));
    byId("scenario").value = source;
  }

  /** A plant's path starts from the scenario's folder. */
  plants() {
    const folder = this.draft.source.replace(/[^/]*$/, ""), up = folder.replace(/[^/]+/g, "..");
    const own = this.about.plants.map((path) => (path.startsWith(folder) ? path.slice(folder.length) : up + path));
    return [...own, ...this.about.shipped_plants];
  }

  keep() {
    this.listScenarios();
    document.title = `${this.draft.data.title ?? this.draft.source} · sagmpc`;
    try {
      this.shelf.keep(this.draft);
    } catch {
      this.problem("The browser has no room to keep these edits. Save them.");
    }
  }

  changed() {
    if (!same(this.draft.data, this.asked)) this.running = this.guarded(() => this.run());
  }

  /** The pins, and the runs before those that are being asked for. */
  earlier(previous = this.previous) {
    return [...this.draft.pins, ...(previous ? [{ ...previous, label: "previous" }] : [])];
  }

  async run() {
    const began = performance.now(), { source } = this.draft, data = structuredClone(this.draft.data);
    if (this.asked && !same(data, this.asked)) this.history.push(this.asked);
    this.asked = data;
    byId("undo").disabled = !this.history.length;
    this.keep();
    const previous = this.shown && !same(this.shown.data, data) ? this.shown : this.previous;
    let result;
    try {
      result = await this.working("Running", "run", { draft: { source, data }, earlier: this.earlier(previous) });
    } catch (error) {
      if (this.asked === data) document.body.classList.add("stale");
      throw error;
    }
    [this.previous, this.shown, this.result] = [previous, { source, data, key: result.key }, result];
    document.body.classList.remove("stale");
    this.problem(result.notes.join(" "));
    this.form.clearError();
    this.form.known = result;
    this.form.render(this.draft.data);
    this.showScores();
    this.showDraws();
    const chosen = byId("controller").value;
    byId("controller").replaceChildren(...result.controllers.map((name) => new Option(name, name)));
    byId("controller").value = result.controllers.includes(chosen) ? chosen : result.controllers.at(-1);
    await this.trends.show(result.trends);
    const seconds = ((performance.now() - began) / 1000).toFixed(1);
    byId("status").textContent = result.ran.length ? `Ran ${result.ran.join(", ")} in ${seconds} s.` : "Nothing had to be run again.";
    await this.moveTo(this.draft.time ?? result.end_min / 4);
  }

  showScores() {
    const { pins } = this.draft, told = this.earlier().map(({ label, data }) =>
      quiet(`${label}: ${differences(data, this.shown.data).slice(0, 12).join(", ") || "as now"}`));
    byId("scores").replaceChildren(tableView(this.result.scores), ...told,
      quiet("Scored on the true plant, for one seed. The least error in a row is in bold."));
    byId("pins").replaceChildren(...pins.map((pin) => element("span", {}, `${pin.label}: ${pin.controller}`,
      this.form.button("↩", `Go back to ${pin.label}`, () => this.restore(pin.data)),
      this.form.button("×", `Remove ${pin.label}`, () => {
        pins.splice(pins.indexOf(pin), 1);
        this.guarded(() => this.run());
      }))));
    byId("pin").disabled = pins.length >= MOST_PINS;
  }

  view(name) {
    this.viewing = name;
    for (const tab of document.querySelectorAll("[role=tab]")) {
      tab.setAttribute("aria-selected", tab.dataset.view === name);
      byId(tab.dataset.view).hidden = tab.dataset.view !== name;
    }
    if (name === "trends" && this.trends.data) this.trends.zoom(...this.trends.window);
  }

  /** The slider spans the time axis, whatever the zoom. */
  alignSlider() {
    if (!this.trends.window || !this.trends.body.clientWidth) return;
    const [min, max] = this.trends.window, slider = byId("time"), thumb = 16;
    Object.assign(slider, { min, max, step: this.result.sample_min, value: this.draft.time });
    slider.style.width = `${this.trends.body.clientWidth - TrendPlot.LEFT - TrendPlot.RIGHT + thumb}px`;
  }

  /** Show one time. While the answer is on its way, only the latest further wish is kept. */
  async moveTo(time) {
    if (!this.shown) return;
    this.draft.time = byId("time").value = time;
    this.wanted = { key: this.shown.key, name: byId("controller").value, time_min: time };
    if (this.moving) return;
    this.moving = true;
    await this.guarded(async () => {
      for (let asked; asked !== this.wanted; ) this.showMoment(await call("moment", (asked = this.wanted)));
    });
    this.moving = false;
  }

  showMoment(moment) {
    this.moment = moment;
    this.trends.setMoment(moment.time_min, moment.plan);
    byId("when").textContent = `at ${this.trends.inWords(moment.time_min)}`;
    byId("reasons").replaceChildren(...reasonsView(moment));
    for (const [id, title] of Object.entries(SKETCHES)) {
      byId(id).replaceChildren(moment.sketches[id] ? sketchView(moment.sketches[id], title) : "");
    }
    if (moment.contours) byId("plane").replaceChildren(quiet(`No contours: ${moment.contours}`));
    if (moment.contours !== null) return;
    byId("plane").replaceChildren(quiet("Working out the contours…"));
    this.contouring ??= this.guarded(async () => {
      await call("contours", { key: this.shown.key }).finally(() => (this.contouring = undefined));
      await this.moveTo(this.draft.time);
    });
  }

  restore(data) {
    this.draft.data = structuredClone(data);
    this.form.render(this.draft.data);
    this.changed();
  }

  undo() {
    this.asked = undefined;
    this.restore(this.history.pop());
  }

  async revert() {
    if (!(await ask(`Go back to ${this.draft.source} as it is on file?`, {}, "Revert"))) return;
    const file = await call("open", { name: this.draft.source });
    Object.assign(this.draft, { text: file.text, saved: file.data });
    this.restore(file.data);
    this.keep();
  }

  async pin() {
    await this.running; // pressing the button may itself have entered a value
    if (!this.shown) return;
    const { pins } = this.draft, number = Math.max(0, ...pins.map((pin) => pin.number)) + 1;
    pins.push({ ...this.shown, number, label: `pin ${number}`, controller: byId("controller").value });
    await this.run();
  }

  async tryDraws() {
    const { source } = this.draft, data = structuredClone(this.draft.data);
    const result = await this.working(`Running ${this.about.draws} draws`, "draws", { draft: { source, data } });
    this.drawn = { ...result, data };
    this.showDraws();
    this.view("drawn");
  }

  showDraws() {
    const { drawn } = this;
    if (!drawn) return byId("drawn").replaceChildren(quiet(`Press “${byId("draws").textContent}” to see how far this tuning owes its scores to one seed.`));
    const changes = differences(drawn.data, this.draft.data).join(", ");
    return byId("drawn").replaceChildren(changes ? element("p", { class: "error" }, `These draws are of an earlier tuning: ${changes}`) : "",
      tableView(drawn.table), quiet(drawn.caption), sketchView(drawn.sketch, "Each draw"));
  }

  async save() {
    const { source, data, text, shipped } = this.draft;
    let name = shipped ? `${source}.yaml` : source, file, problem;
    while (!file || file.exists) {
      name = (await ask("Save the scenario", { File: name }, "Save", problem))?.File;
      if (name === undefined) return;
      const request = { draft: { source, data }, text, name };
      try {
        [file, problem] = [await call("save", request)];
        if (file.exists && (await ask(`${name} exists. Replace it?`, {}, "Replace"))) file = await call("save", { ...request, overwrite: true });
      } catch (error) {
        if (error.keys) throw error;
        problem = error.message;
      }
    }
    Object.assign(this.draft, file, { data, saved: structuredClone(data) });
    this.about.scenarios = [...new Set([...this.about.scenarios, file.source])];
    this.keep();
    byId("status").textContent = `Saved. To repeat it: sagmpc run ${file.source}`;
  }

  async export() {
    if (!this.shown) return;
    const trends = { key: this.shown.key, earlier: this.earlier(), window: this.trends.window, off: [...this.trends.off] };
    const views = { Trends: trends, Scores: { table: this.result.scores } };
    if (this.drawn) Object.assign(views, { Draws: { sketch: this.drawn.sketch }, "Table of draws": { table: this.drawn.table } });
    for (const [id, sketch] of Object.entries(this.moment?.sketches ?? {})) views[SKETCHES[id]] = { sketch };
    const answer = await ask("Export a figure for print", { View: Object.keys(views), Format: ["pdf", "svg", "png"] }, "Export");
    if (!answer) return;
    const file = await call("export", { ...views[answer.View], format: answer.Format });
    download(`${answer.View.toLowerCase().replaceAll(" ", "-")}.${answer.Format}`, file);
  }
}

const app = new App();
app.guarded(() => app.start());

// The form, built from the scenario's JSON Schema. What the file leaves out shows as a grey default.
"use strict";

const isObject = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
const isDuration = (options) => options.some((option) => option.examples?.includes("90 min"));
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
// Only the order and what starts open. Keys that are not listed follow under "more".
const LEADING = ["plant", "site", "duration", "seed", "controllers", "limits", "setpoints", "disturbances", "estimator"];
const NAMES_SIGNAL = ["signal", "move", "hold", "follows", "maximise"];
const FEW_KEYS = 8;

class ScenarioForm {
  /** `typed` is called at each keystroke, and `changed` when a value is complete. */
  constructor(node, schema, { typed, changed, plants, help }) {
    Object.assign(this, { node, schema, typed, changed, plants, help });
    this.opened = new Map();
    this.forget();
  }

  /** Drop what was known of the last scenario. */
  forget() {
    this.added = new Set();
    this.orders = new Map();
    this.node.replaceChildren();
    this.known = { filled: {}, signals: {}, parameters: [] };
  }

  /** The alternatives of a schema, with references followed. */
  options(schema) {
    if (schema.$ref) return this.options(this.schema.$defs[schema.$ref.split("/").pop()]);
    const several = schema.anyOf ?? schema.oneOf;
    return several ? several.flatMap((each) => this.options({ examples: schema.examples, ...each })) : [schema];
  }

  /** The alternative with keys or items that a value has, or would have. */
  branch(schema, value, filled) {
    const options = this.options(schema), type = [value?.type, value, filled?.type].find((t) => typeof t === "string");
    const typed = options.filter((option) => option.properties?.type?.const);
    return typed.find((option) => option.properties.type.const === type?.toLowerCase())
      ?? options.find((option) => option.type === (Array.isArray(value ?? filled) ? "array" : "object"))
      ?? options.find((option) => option.type === "array");
  }

  inner(branch, key) {
    const items = branch.prefixItems?.[key] ?? branch.items, entries = branch.additionalProperties;
    return branch.properties?.[key] ?? items ?? (isObject(entries) ? entries : {});
  }

  /** What must be written before a key inside a default can be, so that nothing else changes. */
  spelledOut(schema, value, filled, listed) {
    const branch = this.branch(schema, value, filled) ?? {}, { properties, required } = branch;
    const each = ([key, item]) => this.spelledOut(this.inner(branch, key), undefined, item, true);
    if (branch.type === "array") return Object.entries(filled ?? []).map((e) => (typeof e[1] === "object" ? each(e) : e[1]));
    if (properties?.type?.const) return { type: properties.type.const };
    if (properties?.value && value !== undefined && value !== null) return { value };
    const entries = Object.entries(isObject(filled) ? filled : {});
    if (!properties) {
      return Object.keys(schema.default ?? {}).length ? Object.fromEntries(entries.map((e) => [e[0], each(e)])) : {};
    }
    // A key with no default of its own is filled in again, but one with a default would fall to it.
    const needed = ([key, item]) => required?.includes(key)
      ?? (listed && typeof item !== "object" && ![undefined, null, item].includes(properties[key]?.default) && item !== "0 min");
    return Object.fromEntries(entries.filter(needed));
  }

  /** The object or list at a path, made if need be. */
  holder(path) {
    let [schema, value, filled, branch] = [this.schema, this.data, this.known.filled, this.schema];
    for (const key of path) {
      [schema, filled] = [this.inner(branch, key), filled?.[key]];
      if (!Object.hasOwn(value, key) || value[key] === null || typeof value[key] !== "object") {
        const made = this.spelledOut(schema, Object.hasOwn(value, key) ? value[key] : undefined, filled, !branch.properties);
        Object.defineProperty(value, key, { value: made, writable: true, enumerable: true, configurable: true });
      }
      value = value[key];
      branch = this.branch(schema, value, filled) ?? {};
    }
    return value;
  }

  /** Write a value. `undefined` takes it out, and any mapping that this leaves empty, whose fields stay in the form. */
  set(path, value) {
    const holder = this.holder(path.slice(0, -1)), key = path.at(-1);
    if (value !== undefined) holder[key] = value;
    else if (Array.isArray(holder)) holder.splice(key, 1);
    else delete holder[key];
    const emptied = value === undefined && path.length > 2 && !Object.keys(holder).length;
    if (!emptied || typeof path.at(-2) !== "string") return;
    const group = JSON.stringify(path.slice(0, -1));
    this.added.add(group);
    this.opened.set(group, true);
    this.set(path.slice(0, -1), undefined);
  }

  restructure(path, value) {
    this.set(path, value);
    this.opened.set(JSON.stringify(path), true);
    this.render(this.data);
    this.changed();
  }

  /** What is being typed is left alone, unless the data are `afresh` from elsewhere. */
  render(data, { afresh } = {}) {
    this.data = data;
    const fresh = element("div"), { properties } = this.schema, { filled } = this.known;
    const field = (key) => this.field([key], properties[key] ?? {}, data[key], filled[key], { removable: !properties[key] });
    const rest = Object.keys({ ...properties, ...data }).filter((key) => !LEADING.includes(key) && key !== "format");
    const nodes = rest.map(field), isGroup = (node) => node.matches("details");
    fresh.append(...LEADING.map(field), ...nodes.filter(isGroup),
      this.group(["more"], "more", "", {}, nodes.filter((node) => !isGroup(node))));
    // Rebuilding would swallow a click in progress, so it is done only when the layout differs.
    const parts = (root) => [...root.querySelectorAll("[name], [data-path], option, summary small, .unit, .small")];
    const layout = (root) => parts(root).map((n) => n.tagName + (n.name ?? n.dataset.path ?? n.value ?? "")).join();
    if (layout(fresh) === layout(this.node)) {
      const old = parts(this.node);
      parts(fresh).forEach((node, i) => {
        if (node.matches("input")) old[i].placeholder = node.placeholder;
        else if (node.matches("option, small, .unit") && old[i].textContent !== node.textContent) old[i].textContent = node.textContent;
        if (node.matches("input, select") && (afresh || old[i] !== document.activeElement) && old[i].value !== node.value) old[i].value = node.value;
        if (node.matches(".small")) old[i].hidden = node.hidden;
      });
      return;
    }
    const { name, value, selectionStart, selectionEnd } = document.activeElement, top = this.node.scrollTop;
    this.rebuilding = true;
    this.node.replaceChildren(...fresh.children);
    this.rebuilding = false;
    this.node.scrollTop = top;
    const focused = name && this.node.querySelector(`[name="${CSS.escape(name)}"]`);
    focused?.focus?.({ preventScroll: true });
    if (focused?.type === "text" && !afresh) Object.assign(focused, { value }).setSelectionRange(selectionStart, selectionEnd);
  }

  /** A row or a group for any value. `context` has the signal that it is of. */
  field(path, schema, value, filled, context) {
    const options = this.options(schema), key = path.at(-1), shown = value === undefined ? filled : value;
    if (Object.hasOwn(this.known.signals, key)) context = { ...context, signal: key };
    const branch = this.branch(schema, value, filled);
    const scalar = options.some((o) => !["object", "array", "null"].includes(o.type));
    const typed = branch?.properties?.type?.const && shown !== undefined && shown !== null;
    const plainList = branch?.type === "array" && !isObject(value) && !this.branch(this.inner(branch, 0));
    const nullable = options.some((o) => o.type === "null") && (shown ?? null) === null;
    const asRow = value === undefined && isObject(filled) ? scalar && branch?.properties?.value : scalar || nullable;
    const nested = value !== null && typeof value === "object";
    if (nested && !plainList && options.some((o) => o.type === "null")) context = { ...context, removable: true };
    if (plainList || !branch || (!typed && !nested && asRow)) return this.row(path, schema, value, filled, context, branch);
    if (branch.type === "array") return this.list(path, schema, branch, value, filled, context);
    if (branch.properties) return this.object(path, schema, branch, value, filled, context);
    return this.map(path, schema, branch, value, filled, context);
  }

  label(key, context) {
    return context.entry ? (this.known.signals[key]?.label ?? String(key)) : String(key).replaceAll("_", " ");
  }

  described(path, schema, context) {
    const about = schema.description ?? context.about ?? this.options(schema)[0].description ?? "";
    return `${path.join(".")}: ${about.replaceAll("`", "")}`;
  }

  unit(path, options, context) {
    if (isDuration(options)) return "min, h";
    const unit = this.known.signals[context.signal]?.unit ?? "", key = path.at(-1);
    const amount = ["number", "string"].every((type) => options.some((option) => option.type === type));
    if (key === "rate" && unit) return `${unit} /min`;
    if (key === "risk" || (/_pct$/.test(key) && key !== context.signal)) return "%";
    return amount || [context.signal, "concern", "noise", "initial"].includes(key) ? unit : "";
  }

  row(path, schema, value, filled, context, branch) {
    const options = this.options(schema), key = path.at(-1), name = path.join(".");
    const kinds = options.map((option) => option.type), isList = kinds.includes("array");
    const words = options.flatMap((o) => o.enum ?? o.properties?.type?.const ?? (o.type === "boolean" ? [true, false] : typeof o.const === "string" ? o.const : []));
    const free = options.some((o) => ["number", "integer", "array", undefined].includes(o.type) || (o.type === "string" && !o.enum && !o.const));
    const textOnly = kinds.every((kind) => kind === "string" || kind === "null");
    const signals = NAMES_SIGNAL.includes(key) ? Object.keys(this.known.signals) : [];
    const choices = ["plant", "model"].includes(key) ? this.plants() : free ? signals : [...new Set(words)];
    const text = (v) => (v === undefined ? "" : Array.isArray(v) ? v.join(", ") : isObject(v) ? JSON.stringify(v) : String(v));
    const one = (t) => (NUMBER.test(t) && isFinite(t) ? Number(t) : { __proto__: null, true: true, false: false }[t] ?? t);
    const parse = (t) => {
      if (t === "" || t === "null") return t ? null : undefined;
      if (isList && (t.includes(",") || !kinds.includes("number"))) return t.split(",").map((part) => one(part.trim()));
      return textOnly ? t : one(t);
    };
    const stated = schema.default && typeof schema.default === "number" && isDuration(options) ? `${schema.default} min` : schema.default;
    const fallback = (isObject(filled) ? filled.value : filled) ?? stated ?? undefined;
    const usual = text(typeof fallback === "number" && fallback % 1 ? Number(fallback.toPrecision(4)) : fallback);
    const input = choices.length
      ? element("select", {}, context.retype ? "" : element("option", { value: "" }, usual ? `(${usual})` : "–"),
          ...[...new Set([...choices.map(String), text(value)])].filter(Boolean).map((choice) =>
            element("option", { value: choice }, (signals.length && this.known.signals[choice]?.label) || choice)))
      : element("input", { type: "text", placeholder: usual, autocomplete: "off", spellcheck: "false" });
    const about = this.described(path, schema, context);
    Object.assign(input, { name, id: `field.${name}`, value: text(value), onfocus: () => this.help(about) });
    input.oninput = () => {
      const given = parse(input.value.trim());
      // Another type has other settings, so the old ones go.
      if (context.retype) this.set(path.slice(0, -1), { type: given });
      else this.set(path, given === undefined && typeof key === "number" ? null : given);
      if (input.hasAttribute("aria-invalid")) this.clearError();
      this.typed();
    };
    input.onchange = () => {
      if (this.rebuilding) return;
      if (choices.length) this.render(this.data);
      this.changed();
    };
    input.addEventListener("keydown", (event) => event.key === "Enter" && this.changed());
    const expands = branch?.type === "object" && !branch.properties?.type?.const || (branch?.type === "array" && !free);
    const more = () => {
      const made = this.holder(path);
      this.restructure(path, made);
    };
    const button = expands ? this.button("⋯", `More settings of ${name}`, more) : this.remover(path, value, context);
    const unit = this.unit(path, options, context), wide = !unit && (choices.length || textOnly || isList) && String(key).length < 12;
    return element("div", { class: wide ? "row wide" : "row", "data-path": JSON.stringify(path), title: about },
      element("label", { for: input.id }, this.label(key, context)), input, element("span", { class: "unit" }, unit), button);
  }

  button(text, title, onclick) {
    return element("button", { type: "button", class: "small", title, "aria-label": title, onclick: (event) => {
      event.preventDefault();
      onclick();
    } }, text);
  }

  remover(path, value, context) {
    if (!context.removable) return "";
    const remove = () => {
      this.added.delete(JSON.stringify(path));
      this.restructure(path, undefined);
    };
    const hidden = value === undefined && !context.always && !this.added.has(JSON.stringify(path));
    return Object.assign(this.button("×", `Remove ${path.join(".")}`, remove), { hidden });
  }

  group(path, label, remark, { about, remover, open }, children) {
    const id = JSON.stringify(path);
    const summary = element("summary", { title: about, onfocus: () => about && this.help(about) },
      label, element("small", {}, remark), remover ?? "");
    const node = element("details", { class: "group", "data-path": id }, summary, element("div", { class: "inner" }, children));
    node.open = this.opened.get(id) ?? Boolean(open);
    node.ontoggle = () => this.opened.set(id, node.open);
    return node;
  }

  groupOf(path, schema, value, context, remark, open, children) {
    const label = this.label(path.at(-1), context);
    const about = this.described(path, schema, context), remover = this.remover(path, value, context);
    return this.group(path, label, remark, { about, remover, open }, children);
  }

  adder(path, text, choices, add) {
    const onchange = ({ target }) => add(target.value);
    return element("select", { class: "add", name: `add:${path.join(".")}`, "aria-label": `Add to ${path.join(".")}`, onchange },
      element("option", { value: "" }, text), choices.map(([value, label]) => element("option", { value }, label)));
  }

  /** Show a key that has no value yet. */
  reveal(path) {
    this.added.add(JSON.stringify(path));
    this.opened.set(JSON.stringify(path), true);
    this.render(this.data);
    this.node.querySelector(`[name="${CSS.escape(path.join("."))}"]`)?.focus();
  }

  object(path, schema, branch, value, filled, context) {
    const { properties, required = [] } = branch, type = properties.type?.const;
    const given = isObject(value) ? value : {}, usual = !type || filled?.type === type ? (filled ?? {}) : {};
    const signal = given.signal ?? given.hold ?? usual.hold ?? context.signal;
    const keys = Object.keys({ ...Object.fromEntries(required.map((key) => [key])), ...properties, ...given });
    const isShown = (key) => type || keys.length <= FEW_KEYS || key in given || required.includes(key)
      || this.added.has(JSON.stringify([...path, key])) || ![undefined, "0 min"].includes(usual[key]);
    const children = keys.filter((key) => key !== "type" || !type).filter(isShown).map((key) =>
      this.field([...path, key], properties[key] ?? {}, given[key], usual[key], { signal, removable: !properties[key] }));
    if (type) {
      const types = this.options(schema).flatMap((option) => option.properties?.type?.const ?? []);
      const stated = given.type ?? (typeof value === "string" ? value : undefined);
      const choice = { type: "string", enum: types, description: branch.description };
      children.unshift(this.row([...path, "type"], choice, stated ?? type, undefined, { retype: true }));
    }
    const unset = keys.filter((key) => !isShown(key)).map((key) => [key, key.replaceAll("_", " ")]);
    if (unset.length) children.push(this.adder(path, "+ setting", unset, (key) => this.reveal([...path, key])));
    const remark = type ?? (context.entry ? "" : (this.known.signals[signal]?.label ?? ""));
    const open = type ? context.last : isObject(value) && path.length > 1;
    return this.groupOf(path, schema, value, context, remark, open, children);
  }

  list(path, schema, branch, value, filled, context) {
    const items = Array.isArray(value) ? value : (filled ?? []), own = items === value;
    const children = items.slice(0, 50).map((item, i) =>
      this.field([...path, i], this.inner(branch, i), own ? item : undefined, filled?.[i], { signal: context.signal, removable: true }));
    if (items.length > 50) children.push(element("p", { class: "quiet" }, `And ${items.length - 50} more, kept as they are.`));
    const add = () => {
      const count = this.holder(path).length, isList = this.branch(this.inner(branch, 0))?.type === "array";
      for (const key of ["at", "to"]) this.added.add(JSON.stringify([...path, count, key]));
      this.restructure([...path, count], isList ? [] : {});
    };
    children.push(element("button", { type: "button", class: "add", name: `add:${path.join(".")}`, onclick: add }, "+ add"));
    return this.groupOf(path, schema, value, context, items.length ? String(items.length) : "", path.length === 1 && own, children);
  }

  map(path, schema, branch, value, filled, context) {
    const given = isObject(value) ? value : {}, inner = this.inner(branch, ""), id = JSON.stringify(path);
    const types = this.options(inner).flatMap((option) => option.properties?.type?.const ?? []);
    const revealed = [...this.added].map(JSON.parse).filter((p) => JSON.stringify(p.slice(0, -1)) === id).map((p) => p.at(-1));
    // Named entries replace the defaults, and entries by signal add to them.
    const usual = types.length && value !== undefined ? [] : Object.keys(filled ?? {});
    const present = [...Object.keys(given), ...usual, ...revealed];
    // Entries by signal keep their places, so that none moves while it is edited.
    const keys = [...new Set([...(types.length ? [] : (this.orders.get(id) ?? [])), ...present])].filter((key) => present.includes(key));
    this.orders.set(id, keys);
    const children = keys.map((key) => this.field([...path, key], inner, given[key], filled?.[key], {
      entry: true, removable: true, always: types.length, last: key === keys.at(-1), about: schema.description,
    }));
    if (types.length) {
      children.push(this.adder(path, "+ add", types.map((type) => [type, type]), (type) => {
        let name = type;
        for (let n = 2; keys.includes(name); n++) name = `${type}_${n}`;
        this.restructure([...path, name], { type });
      }));
    } else {
      const signals = Object.entries(this.known.signals).map(([name, signal]) => [name, signal.label]);
      const parameters = this.known.parameters.map((name) => [name, name]), about = schema.description ?? "";
      const offered = /^Parameters/.test(about) ? parameters : /parameter/.test(about) ? [...signals, ...parameters] : signals;
      const other = async () => {
        const answer = await ask("Add a key", { Name: "" }, "Add");
        return answer?.Name.trim();
      };
      const choices = [...offered.filter(([name]) => !keys.includes(name)), [" ", "Another name…"]];
      children.push(this.adder(path, "+ add", choices, async (name) => {
        const key = name.trim() || (await other());
        if (key) this.reveal([...path, key]);
      }));
    }
    const open = path.length === 1 && LEADING.includes(path[0]);
    return this.groupOf(path, schema, value, context, keys.length ? String(keys.length) : "", open, children);
  }

  /** Put a message beside the field at `keys`, or the nearest one that holds it. */
  showError(keys, message) {
    this.clearError();
    const nodes = [...this.node.querySelectorAll("[data-path]")];
    for (let length = keys.length; length; length--) {
      const node = nodes.find((each) => each.dataset.path === JSON.stringify(keys.slice(0, length)));
      if (!node) continue;
      const note = element("p", { class: "error", role: "alert" }, message);
      if (node.matches(".row")) {
        node.append(note);
        node.querySelector("input, select").setAttribute("aria-invalid", "true");
      } else node.querySelector(".inner").prepend(note);
      for (let group = note.closest("details"); group; group = group.parentElement.closest("details")) group.open = true;
      note.scrollIntoView({ block: "nearest" });
      return true;
    }
    return false;
  }

  clearError() {
    this.node.querySelector(".error")?.remove();
    this.node.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
  }
}

// Drafts are kept in the browser at every keystroke. An open tab holds a lock on its own, so a new
// tab takes up only a draft whose tab has closed.
"use strict";

const MOST_DRAFTS = 30;
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const isEdited = (draft) => !same(draft.data, draft.saved);

class DraftShelf {
  constructor(folder) {
    this.prefix = `sagmpc.${folder}.`;
  }

  /** The latest first. */
  all() {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(this.prefix));
    return keys.map((key) => JSON.parse(localStorage.getItem(key))).sort((a, b) => b.touched - a.touched);
  }

  /** Whether this tab now holds the draft. After a reload, the old page may take a moment to let go. */
  claim(id, patient) {
    const options = patient ? { signal: AbortSignal.timeout(500) } : { ifAvailable: true };
    return new Promise((answer) => {
      navigator.locks.request(this.prefix + id, options, (lock) => {
        answer(Boolean(lock));
        if (!lock) return undefined;
        this.release?.();
        sessionStorage.setItem(this.prefix, id);
        return new Promise((release) => (this.release = release));
      }).catch(() => answer(false));
    });
  }

  async adopt(draft) {
    const id = crypto.randomUUID();
    await this.claim(id);
    return { ...draft, id };
  }

  /** The draft that this tab had before a reload. A duplicated tab gets a copy. */
  async own() {
    const draft = this.all().find(({ id }) => id === sessionStorage.getItem(this.prefix));
    return draft && ((await this.claim(draft.id, true)) ? draft : this.adopt(draft));
  }

  /** The latest draft with edits or pins that passes the test, and that no tab holds. */
  async leftOver(test) {
    for (const draft of this.all().filter((d) => test(d) && (isEdited(d) || d.pins.length))) {
      if (await this.claim(draft.id)) return draft;
    }
    return undefined;
  }

  keep(draft) {
    localStorage.setItem(this.prefix + draft.id, JSON.stringify({ ...draft, touched: Date.now() }));
  }

  /** Edits are never thrown away. */
  tidy() {
    for (const draft of this.all().slice(MOST_DRAFTS)) {
      if (!isEdited(draft)) localStorage.removeItem(this.prefix + draft.id);
    }
  }
}

/** The dotted keys at which two scenarios differ, with the first one's values. */
function differences(ours, theirs, path = []) {
  if (same(ours, theirs)) return [];
  if (ours === null || typeof ours !== "object") {
    const gone = ours === undefined && theirs !== null && typeof theirs === "object";
    return gone ? differences({}, theirs, path) : [`${path.join(".")} = ${ours ?? "default"}`];
  }
  const other = typeof theirs === "object" ? theirs : {};
  return Object.keys({ ...ours, ...other }).flatMap((key) => differences(ours[key], other?.[key], [...path, key]));
}

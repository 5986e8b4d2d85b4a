// The server keeps the draft. Each keystroke goes to it as a change from what this tab last knew,
// so that two tabs can edit one draft. Until a change has arrived it also waits in the browser.
"use strict";

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

class Draft {
  /** `shown` is called whenever the server has answered, and told if the data came from there. */
  constructor(kept, folder, shown) {
    Object.assign(this, kept, { shown, base: structuredClone(kept.data), queue: Promise.resolve() });
    this.outbox = `sagmpc.${folder}.${crypto.randomUUID()}`;
  }

  get edited() {
    return !same(this.data, this.saved);
  }

  get unsent() {
    return !same(this.data, this.base);
  }

  /** Send the changes that a tab left when it closed, or when its server stopped. */
  static async deliver(folder, own) {
    for (const key of Object.keys(localStorage).filter((each) => each.startsWith(`sagmpc.${folder}.`) && each !== own)) {
      try {
        const { source, data, saved, ...change } = JSON.parse(localStorage.getItem(key));
        if (!source) await call("keep", change);
        else if (!same(data, saved)) { // a whole draft, as earlier releases kept it
          await call("open", { name: source });
          await call("keep", { draft: { source, data }, base: saved, settled: true });
        }
        localStorage.removeItem(key);
      } catch {
        // It waits for the next try.
      }
    }
  }

  hold() {
    try {
      if (!this.unsent) localStorage.removeItem(this.outbox);
      else localStorage.setItem(this.outbox, JSON.stringify({ draft: { source: this.source, data: this.data }, base: this.base }));
    } catch {
      // A browser with no storage still has the server.
    }
  }

  /** An action that answers with the draft. They go one at a time, in order. */
  do(action, request = {}) {
    this.hold();
    const next = async () => {
      const data = structuredClone(this.data);
      const kept = await call(action, { draft: { source: this.source, data }, base: this.base, ...request });
      if (!kept.data) return kept;
      const replaced = same(data, this.data) && !same(data, kept.data);
      // A note about the file stands until the file has been read again.
      if (!["refresh", "revert", "save"].includes(action)) kept.notes = [...new Set([...this.notes, ...kept.notes])];
      // What was typed meanwhile is still a change from what was sent.
      Object.assign(this, kept, { data: replaced ? structuredClone(kept.data) : this.data, base: replaced ? kept.data : data });
      this.hold();
      this.shown(this, replaced);
      return kept;
    };
    return (this.queue = this.queue.then(next, next));
  }
}

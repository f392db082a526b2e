// An analyst's draft. It is opened by the first edit, and edits reach the server one by one, in order.

import { ApiError, mutate } from "../core/api.js";
import { connection } from "../core/live.js";
import { session } from "../core/session.js";
import { DRAFT_FIELDS } from "./fields.js";

const TYPES = {
  ID: ["draftId", "eventId", "otherId", "detectionId"],
  "[ID!]": ["detectionIds"],
  String: ["channel", "phase", "rationale", "note", "stage", "type", "earthModel", "idempotencyKey"],
  Float: ["timeSigmaS"],
  Int: ["version"],
  JSON: ["parameters"],
  Restraints: ["restraints"],
};
const RETRY_MS = 5000;

// All drafts' edits that have not reached the server. They outlive their view, but not the page.
let unsent = 0;
addEventListener("beforeunload", (event) => unsent && event.preventDefault());

function typeOf(name, value) {
  if (typeof value === "boolean") return "Boolean";
  return name === "time" ? "Time" : Object.keys(TYPES).find((type) => TYPES[type].includes(name));
}

function documentFor(name, values, fields) {
  const names = Object.keys(values);
  const declared = names.map((each) => `$${each}: ${typeOf(each, values[each])}!`);
  return `mutation(${declared}) { ${name}(${names.map((each) => `${each}: $${each}`)}) { ${fields} } }`;
}

function reconnection() {
  return new Promise((resolve) => {
    connection.addEventListener("restored", resolve, { once: true, signal: AbortSignal.timeout(RETRY_MS) });
    setTimeout(resolve, RETRY_MS);
  });
}

/** Dispatches "change" when `current` does, and "status" when `waiting`, `isStalled` or `refusal` does. */
export class Draft extends EventTarget {
  current = null;
  waiting = 0;
  isStalled = false;
  /** Why the last save failed. */
  refusal = null;
  #last = Promise.resolve();

  /** `opening()` gives the arguments of openDraft. */
  constructor(context, opening) {
    super();
    this.context = context;
    this.opening = opening;
  }

  /** Takes up the first of the analyst's open drafts that `choose` picks from them. */
  async resume(choose) {
    let found = null;
    if (this.context.may("review")) {
      const { drafts } = await this.context.query("{ drafts { id analyst events { id } } }");
      const id = this.current?.id ?? choose(drafts.filter(({ analyst }) => analyst === session.actor))?.id;
      found = id && (await this.context.query(`query($id: ID!) { draft(id: $id) { ${DRAFT_FIELDS} } }`, { id })).draft;
    }
    // An edit's reply may have overtaken this one.
    if (found && found.id === this.current?.id && found.version < this.current.version) return;
    this.current = found && !found.outcome ? found : null;
  }

  get canUndo() {
    return this.current?.done.length > 0;
  }

  get canRedo() {
    return this.current?.undone.length > 0;
  }

  /** Any mutation that takes `draftId` and `version`, and gives the draft. Resolves to that. */
  edit(name, values = {}) {
    return this.#inTurn(async () => {
      if (!this.current) this.#become(await this.#send("openDraft", this.opening(), DRAFT_FIELDS));
      const draft = await this.#send(name, { ...values, ...this.#place() }, DRAFT_FIELDS);
      this.refusal = null;
      return this.#become(draft);
    });
  }

  /** Resolves to the events that were saved. A refusal is kept in `refusal`, as is the draft. */
  save(values = {}) {
    return this.#inTurn(async () => {
      this.refusal = null;
      if (!this.current) throw new ApiError("REFUSED", "there is nothing to save");
      const saved = await this.#send("saveDraft", { ...values, ...this.#place() }, "id").catch((error) => {
        this.refusal = error;
        return null;
      });
      if (saved) this.current = null;
      return saved;
    });
  }

  discard() {
    return this.#inTurn(async () => {
      if (this.current) await this.#send("discardDraft", { draftId: this.current.id }, "id");
      this.refusal = null;
      this.#become(null);
    });
  }

  #place() {
    return { draftId: this.current.id, version: this.current.version };
  }

  #become(draft) {
    this.current = draft;
    this.dispatchEvent(new Event("change"));
    return draft;
  }

  #count(by) {
    this.waiting += by;
    unsent += by;
    this.dispatchEvent(new Event("status"));
  }

  #inTurn(action) {
    this.#count(1);
    const result = this.#last.then(action).finally(() => this.#count(-1));
    this.#last = result.catch(() => {});
    return result;
  }

  /** Sent again, under one key, until the server has answered: so it is neither lost nor done twice. */
  async #send(name, given, fields) {
    const idempotencyKey = crypto.getRandomValues(new Uint32Array(4)).join("-");
    const values = Object.fromEntries(Object.entries({ ...given, idempotencyKey }).filter(([, value]) => value != null));
    try {
      for (;;) {
        try {
          return await mutate(documentFor(name, values, fields), values);
        } catch (error) {
          if (error.code === "CONFLICT") await this.#catchUp();
          if (error.code !== "OFFLINE") throw error;
        }
        this.isStalled = true;
        this.#count(0);
        await reconnection();
      }
    } finally {
      this.isStalled = false;
    }
  }

  /** Another tab has edited the same draft. */
  async #catchUp() {
    await this.resume(() => null);
    this.#become(this.current);
  }
}

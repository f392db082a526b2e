// What a view is given. All that it starts through this ends when the view is left.

import { mutate, query, request } from "../core/api.js";
import { connection, subscribe } from "../core/live.js";
import { route, setParams } from "../core/router.js";
import { may } from "../core/session.js";
import { theme } from "../core/theme.js";
import { shortcuts } from "../ui/shortcuts.js";
import { explain } from "../ui/states.js";
import { toast } from "../ui/toast.js";

const RECORDED = "query($asOf: AsOf) { log(newestFirst: true, first: 1, asOf: $asOf) { nodes { recorded } } }";

export function viewContext(signal) {
  const { id, params } = route();
  const failed = (error) => error.code !== "UNAUTHENTICATED" && toast(`Live updates stopped. ${explain(error)}`, "bad");
  return {
    id,
    params,
    signal,
    mutate,

    /** A log position or a time, as text; null for the present. */
    get asOf() {
      return route().asOf;
    },

    /** Nothing can be changed while the past is shown. */
    may: (permission) => may(permission) && (permission.startsWith("read") || route().asOf === null),

    /** Fills in the variable `$asOf`. */
    query: (document, variables = {}) => query(document, { asOf: route().asOf, ...variables }, signal),

    /** When the entry that is shown was recorded; null for the present. For what the log does not hold. */
    async recorded() {
      const { asOf } = route();
      return asOf && ((await query(RECORDED, { asOf }, signal)).log.nodes[0]?.recorded ?? "1970-01-01T00:00:00Z");
    },

    request: (path, options = {}) => request(path, { signal, ...options }),

    /** Silent while the past is shown. A signal of its own can end it sooner. */
    subscribe(document, variables, next, own = signal) {
      const heard = (value) => route().asOf === null && next(value);
      subscribe(document, variables, heard, { signal: AbortSignal.any([signal, own]), failed });
    },

    setParams: (changes) => signal.aborted || setParams(changes),
    shortcuts: (title, bindings) => shortcuts(title, bindings, signal),
    onTheme: (redraw) => theme.addEventListener("change", redraw, { signal }),
    onReconnect: (reload) => connection.addEventListener("restored", reload, { signal }),

    /** For what no subscription tells of. It rests while the tab is hidden, or the past is shown. */
    every(periodS, action) {
      const due = () => !document.hidden && route().asOf === null && connection.state === "open" && action();
      const timer = setInterval(due, periodS * 1000);
      signal.addEventListener("abort", () => clearInterval(timer));
    },
  };
}

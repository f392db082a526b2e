// A table of a paged field, which shows more when asked.

import { allPages } from "../core/api.js";
import { h } from "../core/dom.js";
import { loader } from "./states.js";
import { plainTable } from "./table.js";

export const PAGE = "pageInfo { hasNextPage endCursor }";

/** `ask(after)` gives a connection with `nodes` and PAGE. Gives { element, load }. */
export function feed({ label, columns, ask, whenEmpty, rowAttributes }) {
  const element = h("div.scroll");
  let wanted = 1;
  const load = loader(element, async () => {
    let last;
    const rows = await allPages(async (after) => (last = await ask(after)), wanted);
    if (!rows.length) return whenEmpty();
    const more = () => {
      wanted = rows.length + 1;
      load();
    };
    const table = plainTable(columns, rows, rowAttributes);
    table.setAttribute("aria-label", label);
    return [table, last.pageInfo.hasNextPage && h("div.padded", h("button", { onclick: more }, "Show more"))];
  });
  return { element, load };
}

// The audit: the log and the configuration's history or, given an id, how that object came about.

import { batched, fill, h } from "../../core/dom.js";
import { dateTime } from "../../core/format.js";
import { href, navigate } from "../../core/router.js";
import { segmented } from "../../ui/controls.js";
import { eventLinks, magnitudeText, statusBadge } from "../../ui/events.js";
import { attempt } from "../../ui/states.js";
import { configurationHistory } from "./configuration.js";
import { history } from "./history.js";
import { overview, securityLog } from "./logs.js";
import { provenance } from "./provenance.js";

const EVENT = `query($id: ID!, $asOf: AsOf) {
  event(id: $id, asOf: $asOf) { id time magnitude magnitudeType region status rejection mode }
}`;

/** Each part gives { element, load }. */
function partsFor(context) {
  if (context.id) return [["history", "History", history], ["provenance", "Provenance", provenance]];
  const security = context.may("read-security") ? [["security", "Security log", securityLog]] : [];
  return [["log", "Events and log", overview], ["configuration", "Configuration", configurationHistory], ...security];
}

export function mount(root, context) {
  const { id } = context;
  const parts = partsFor(context);
  const [chosen, , build] = parts.find(([name]) => name === context.params.show) ?? parts[0];
  const part = build(context);
  const [title, links] = [h("div.row", id && h("h1", id)), h("div.row")];
  const choice = segmented("Part", parts, chosen, (show) => navigate(href("audit", id, { show })));
  const onchange = ({ target }) => target.value.trim() && navigate(href("audit", target.value.trim()));
  const lookUp = h("input.look-up", { "aria-label": "Look up an id", placeholder: "Id of an event, detection, mask or station", onchange });
  fill(root, h("div.toolbar", id && h("a", { href: href("audit") }, "‹ Audit"), title, choice, h("span.spacer"), id ? links : lookUp), part.element);

  async function drawTitle() {
    const { event } = await context.query(EVENT, { id });
    fill(title, event ? [h("h1", dateTime(event.time)), magnitudeText(event), statusBadge(event)] : h("h1", id));
    fill(links, event && [h("a.button", { href: href("bulletin", null, { event: id }) }, "Bulletin"), eventLinks(id, "audit")]);
  }

  const refresh = () => Promise.all([part.load(), id && attempt(drawTitle)]);
  const soon = batched(() => context.signal.aborted || refresh(), 1000);
  if (["history", "log"].includes(chosen)) {
    context.subscribe("subscription { bulletinChanged { event { id } } }", {}, ({ event }) => (!id || event.id === id) && soon());
  }
  context.onReconnect(refresh);
  refresh();
  return { refresh };
}

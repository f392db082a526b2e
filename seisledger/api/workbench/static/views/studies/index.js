// Studies of sources and of the network. Each part shows the latest study of its kind, and asks for a new one.

import { fill, h } from "../../core/dom.js";
import { href, navigate } from "../../core/router.js";
import { segmented } from "../../ui/controls.js";
import { ask } from "../../ui/dialog.js";
import { attempt, loader } from "../../ui/states.js";
import { CAPABILITY } from "./capability.js";
import { CORRECTIONS } from "./corrections.js";
import { FAMILIES } from "./families.js";
import { MATCHES } from "./matches.js";
import { NOISE } from "./noise.js";
import { RELOCATION } from "./relocation.js";
import { SIMILAR } from "./similar.js";
import { REVIEW, STATIONS } from "./statistics.js";
import { TENSORS } from "./tensors.js";

// A part has `render(context)`, and `request(context)`: a form for `ask`, whose action may give new parameters.
const PARTS = [MATCHES, SIMILAR, FAMILIES, RELOCATION, CORRECTIONS, TENSORS, NOISE, STATIONS, CAPABILITY, REVIEW];

export function mount(root, context) {
  const part = PARTS.find(({ name }) => name === context.params.show) ?? PARTS[0];
  const body = h("div.part");
  const load = loader(body, () => part.render(context));

  async function request() {
    const params = await ask({ submit: "Start", ...(await part.request(context)) });
    if (params) navigate(href("studies", null, { show: part.name, ...params }));
  }

  const choices = PARTS.map(({ name, title }) => [name, title]);
  const toolbar = h(
    "div.toolbar",
    h("h1", "Studies"),
    segmented("Study", choices, part.name, (show) => navigate(href("studies", null, { show }))),
    h("span.spacer"),
    context.may(part.permission ?? "study") && h("button.primary", { onclick: () => attempt(request) }, `${part.verb}…`),
  );
  fill(root, toolbar, body);
  context.onReconnect(load);
  load();
}

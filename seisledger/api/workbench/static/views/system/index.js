// The system: its processing or its acquisition, beside its messages and the operations log.

import { fill, h } from "../../core/dom.js";
import { href, navigate } from "../../core/router.js";
import { segmented } from "../../ui/controls.js";
import { empty, loader } from "../../ui/states.js";
import { acquisition } from "./acquisition.js";
import { messages, operationsLog } from "./journals.js";
import { processing } from "./processing.js";

const POLL_S = 5;
const PARTS = [["processing", "Processing", processing], ["acquisition", "Acquisition", acquisition]];

export function mount(root, context) {
  const [chosen, title, render] = PARTS.find(([name]) => name === context.params.show) ?? PARTS[0];
  const body = h("div.scroll");
  const load = loader(body, () => {
    if (!context.asOf) return render(context, load);
    return empty(`${title} is known only as it is now`, "The messages and the operations log are shown as they stood.");
  });
  const journals = [messages(context), operationsLog(context)];
  const refresh = () => Promise.all([load(), ...journals.map((each) => each.load())]);

  fill(
    root,
    h("div.toolbar", h("h1", "System"), segmented("Part", PARTS, chosen, (show) => navigate(href("system", null, { show })))),
    h("div.panels", h("section.panel.now", { "aria-label": title }, body), journals.map((each) => each.element)),
  );
  context.every(POLL_S, () => body.hasAttribute("aria-busy") || load());
  context.onReconnect(refresh);
  refresh();
  return { refresh };
}

// Short notices in the corner.

import { h } from "../core/dom.js";
import { sign } from "./controls.js";

const MOST = 4;
const tray = h("div.toasts", { "aria-live": "polite" });

/** The tone is info, good, warn or bad. Bad news stays longer. */
export function toast(text, tone = "info") {
  if (!tray.isConnected) document.body.append(tray);
  const close = h("button.quiet", { "aria-label": "Dismiss", onclick: () => element.remove() }, "✕");
  const element = h(`div.toast.${tone}`, { role: tone === "bad" ? "alert" : "status" }, sign(tone), h("p", text), close);
  tray.append(element);
  if (tray.children.length > MOST) tray.firstChild.remove();
  setTimeout(() => element.remove(), tone === "bad" ? 15_000 : 5000);
}

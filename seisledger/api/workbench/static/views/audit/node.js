// One step of a provenance tree: who made it, with what, and its stored value.

import { h } from "../../core/dom.js";
import { count, dateTime, NONE, person, sentence, words } from "../../core/format.js";
import { href } from "../../core/router.js";
import { badge, facts } from "../../ui/controls.js";
import { entryButton } from "./entries.js";
import { valueTree } from "./values.js";
import { segmentPlot } from "./waveform.js";

const NODES = `query($id: ID!, $kind: String!, $asOf: AsOf) {
  provenance(id: $id, asOf: $asOf) {
    nodes(kinds: [$kind]) {
      id value
      entry { position recorded actor stage cause }
      making { plugins configurationVersion }
      arrived { stations segments laterSegments }
    }
  }
}`;
const WITH_HISTORY = ["detection", "mask", "segment", "configuration"];

/** Gives a function from a node, and the one above it, to its description. Each kind is fetched once. */
export function nodeDetail(context, position) {
  const kinds = new Map();
  async function whole({ id, kind }) {
    if (!kinds.has(kind)) kinds.set(kind, (await context.query(NODES, { id: context.id, kind, asOf: String(position) })).provenance.nodes);
    return kinds.get(kind).find((each) => each.id === id);
  }

  return async (node, parent) => {
    const { value, entry, making, arrived } = await whole(node);
    const pick = node.kind === "segment" && parent?.kind === "detection" ? (await whole(parent)).value : null;
    const about = [
      ["Made by", person(entry.actor)],
      ["Recorded, UTC", dateTime(entry.recorded)],
      ["Log entry", entryButton(context, entry.position)],
      ["Stage", entry.stage ?? NONE],
      ["Cause", entry.cause],
      making && ["Configuration version", String(making.configurationVersion)],
      making?.plugins.length > 0 && ["Plugins", making.plugins.map((each) => h("div", each))],
      arrived && ["Data at hand", `${count(arrived.segments, "segment")} of ${count(arrived.stations, "station")}; ${arrived.laterSegments || "none"} came later`],
    ];
    const history = WITH_HISTORY.includes(node.kind) && h("a.button", { href: href("audit", node.objectId) }, "History");
    return [
      h("header", h("h2", words(node.kind)), h("code", node.objectId), h("span.spacer"), badge(node.status === "current" ? "CURRENT" : "SUPERSEDED", words(node.status)), history),
      h(
        "div.scroll",
        h("div.padded.stack", h("p.summary", sentence(node.summary)), facts(about)),
        node.kind === "segment" && segmentPlot(context, value, pick, position),
        h("h3", "As stored"),
        h("div.padded", valueTree(value)),
      ),
    ];
  };
}

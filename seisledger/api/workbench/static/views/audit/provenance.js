// What a result rests on, as a tree that opens down to the waveforms.

import { download, h } from "../../core/dom.js";
import { count, sentence, words } from "../../core/format.js";
import { badge, panel } from "../../ui/controls.js";
import { attempt, empty, loader } from "../../ui/states.js";
import { nodeDetail } from "./node.js";

const TREE = `query($id: ID!, $asOf: AsOf) {
  provenance(id: $id, asOf: $asOf) { position isWhole roots nodes { id kind objectId status summary links { role id } } }
}`;
const PROV = "query($id: ID!, $asOf: AsOf) { provenance(id: $id, asOf: $asOf) { prov } }";
const ROLES = { input: "Made from", mask: "Masked by", guide: "Guided by", earlier: "Begun from", metadata: "Described by", source: "Read from", configuration: "Configured by", parameters: "Run with" };
const NOUNS = { magnitudes: ["set of magnitudes", "sets of magnitudes"], parameters: ["parameter set"], segment: ["waveform segment"], source: ["file"] };

export function provenance(context) {
  const [tree, detail] = [h("div.scroll.tree"), h("section.panel", { "aria-label": "Selected step" })];
  let chosen = null;
  const loadDetail = loader(detail, () => (chosen ? chosen() : empty("No step is selected")));

  const load = loader(tree, async () => {
    chosen = null;
    const found = await context.query(TREE, { id: context.id }).then(
      (data) => data.provenance,
      (error) => error.code === "NOT_FOUND" ? null : Promise.reject(error),
    );
    if (!found) {
      loadDetail();
      return empty("There is nothing to explain", context.asOf ? "It did not exist yet." : "Nothing that has a provenance has that id.");
    }
    const nodes = new Map(found.nodes.map((node) => [node.id, node]));
    const describe = nodeDetail(context, found.position);

    function choose(line, node, parent) {
      tree.querySelector("[aria-current]")?.removeAttribute("aria-current");
      line.setAttribute("aria-current", true);
      chosen = () => describe(node, parent);
      loadDetail();
    }

    function branch(line, children, isOpen) {
      const grow = () => element.children.length === 1 && element.append(h("div.branch", children()));
      const element = h("details", { open: isOpen, ontoggle: grow }, line);
      if (isOpen) grow();
      return element;
    }

    function step(node, parent, isOpen = false) {
      const links = node.links.filter(({ id }) => nodes.has(id));
      const content = [h("b", words(node.kind)), h("span", { title: node.summary }, sentence(node.summary)), node.status !== "current" && badge("SUPERSEDED", words(node.status))];
      function onclick(event) {
        // Choosing an open step does not close it.
        if (line.parentElement.open && !line.hasAttribute("aria-current")) event.preventDefault();
        choose(line, node, parent);
      }
      const line = h(links.length ? "summary.step" : "button.step", { onclick }, content);
      if (!chosen) choose(line, node, parent);
      return links.length ? branch(line, () => groups(node, links, isOpen), isOpen) : line;
    }

    function groups(parent, links, isOpen) {
      const byKind = Map.groupBy(links, ({ role, id }) => `${role} ${nodes.get(id).kind}`);
      return [...byKind.values()].map((members) => {
        const [{ role, id }] = members;
        const { kind } = nodes.get(id);
        const line = h("summary.group", role === "software" ? "Software" : `${ROLES[role] ?? words(role)} ${count(members.length, ...(NOUNS[kind] ?? [kind]))}`);
        const isMain = role === "input" && (kind === "segment" ? members.length <= 6 : members.length <= 40);
        return branch(line, () => members.map((link) => step(nodes.get(link.id), parent, isOpen && kind === "location")), isMain);
      });
    }

    // A root that another rests on is shown beneath it.
    const linked = new Set(found.roots.flatMap((id) => nodes.get(id).links.map((link) => link.id)));
    const roots = found.roots.filter((id) => !linked.has(id)).map((id) => step(nodes.get(id), null, true));
    return [!found.isWhole && h("p.note", "This tree is cut at its limit; seisledger explain gives more."), roots];
  });

  async function save() {
    const { prov } = (await context.query(PROV, { id: context.id })).provenance;
    download(new Blob([JSON.stringify(prov)], { type: "application/json" }), `${context.id}.prov.json`);
  }
  const button = h("button", { onclick: () => attempt(save), title: "The whole tree as W3C PROV-JSON" }, "Download");
  return { element: h("div.panels.halves", panel("Provenance", tree, button), detail), load };
}

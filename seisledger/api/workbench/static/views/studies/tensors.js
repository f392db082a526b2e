// Moment tensors: beachball, source type, fit over depth, and waveforms.

import { h, svg } from "../../core/dom.js";
import { fixed } from "../../core/format.js";
import { href, navigate } from "../../core/router.js";
import { facts, panel, select } from "../../ui/controls.js";
import { empty, loader } from "../../ui/states.js";
import { chartPanel, STUDY, withSummary } from "./common.js";

const LIST = "query($asOf: AsOf) { momentTensors(newestFirst: true, first: 200, asOf: $asOf) { nodes { id eventId study { summary } } } }";
const ONE = `query($id: ID!, $asOf: AsOf) {
  momentTensor(id: $id, asOf: $asOf) {
    ${STUDY} reason
    solution {
      mw depthKm isotropicPercent doubleCouplePercent clvdPercent lowHz highHz cautions sourceType
      planes { strikeDeg dipDeg rakeDeg } beachball { compressions planes } bootstrap { confidence outline }
      depths { depthKm varianceReductionPercent } stations { station distanceKm azimuthDeg varianceReductionPercent }
    }
  }
  sourceTypePlot { outline grid landmarks { name place } }
}`;
const FIT = "query($id: ID!, $asOf: AsOf) { momentTensorFit(id: $id, asOf: $asOf) { traces { station component rateHz observed synthetic } } }";
const SOLVE = "mutation($id: ID!, $parameters: JSON) { solveMomentTensor(eventId: $id, parameters: $parameters) { id } }";

const through = (points) => `M${points.map(([x, y]) => `${x} ${-y}`).join("L")}`;

function mechanism(solution) {
  const { compressions, planes } = solution.beachball;
  const ball = svg(
    "svg.beachball",
    { viewBox: "-1 -1 2 2", role: "img", "aria-label": "Beachball, lower hemisphere" },
    svg("path.compression", { d: compressions.map((ring) => `${through(ring)}Z`).join("") }),
    planes.map((line) => svg("path", { d: through(line) })),
  );
  const about = facts([
    ["Size", `Mw ${fixed(solution.mw, 2)} at ${fixed(solution.depthKm, 0, "km")}`],
    ["Strike/dip/rake", solution.planes.map((plane) => h("div", Object.values(plane).map((each) => fixed(each)).join("/")))],
    ["DC, CLVD, isotropic", [solution.doubleCouplePercent, solution.clvdPercent, solution.isotropicPercent].map((each) => `${fixed(each)}%`).join(", ")],
  ]);
  return h("div.scroll", h("div.padded.mechanism", ball, about));
}

function sourceType({ outline, grid, landmarks }, { sourceType: [u, v], bootstrap }) {
  const name = ({ name: text, place: [x, y] }) => svg("text", { x: x + 0.05 * Math.sign(x), y: -y * 1.09 + (x || y ? 0.03 : 0.16), "text-anchor": ["end", "middle", "start"][Math.sign(x) + 1] }, text);
  return svg(
    "svg.source-type",
    { viewBox: "-1.5 -1.2 3 2.4", role: "img", "aria-label": "Hudson's source-type plot" },
    grid.map((line) => svg("path.faint", { d: through(line) })),
    svg("path", { d: through(outline) }),
    bootstrap && svg("path.bounds", { d: through(bootstrap.outline) }),
    landmarks.map(name),
    svg("circle", { cx: u, cy: -v, r: 0.035 }),
  );
}

function fitRow({ station, distanceKm, azimuthDeg, varianceReductionPercent }, traces) {
  const own = traces.filter((trace) => trace.station === station);
  const peak = Math.max(...own.flatMap(({ observed, synthetic }) => [...observed, ...synthetic].map(Math.abs)));
  const line = (kind, samples) => svg(`path.${kind}`, { d: through(samples.map((value, at) => [at, value / peak])) });
  const picture = (trace) =>
    svg("svg", { viewBox: `0 -1 ${own[0].observed.length} 2`, preserveAspectRatio: "none" }, trace && [line("found", trace.observed), line("template", trace.synthetic)]);
  const lines = [`${fixed(distanceKm, 0, "km")}, ${fixed(azimuthDeg, 0, "°")}, fit ${fixed(varianceReductionPercent)}%`, `${fixed(own[0].observed.length / own[0].rateHz, 0, "s")}, peak ${peak.toExponential(1)}`];
  return h("div.overlay", h("div", station, lines.map((each) => h("small", each))), [..."ZRT"].map((letter) => picture(own.find(({ component }) => component === letter))));
}

async function render(context) {
  const { nodes } = (await context.query(LIST)).momentTensors;
  if (!nodes.length) return empty("No moment tensors", "They need an event of about magnitude 3.5 or more, and broadband stations with responses at regional distances.");
  const id = context.params.tensor ?? nodes[0].id;
  const onchange = ({ target }) => navigate(href("studies", null, { show: "tensors", tensor: target.value }));
  const chooser = h("div.toolbar", select(nodes.map((each) => [each.id, `${each.eventId}: ${each.study.summary.slice(0, 60)}`]), { "aria-label": "Solution", value: id, onchange }));
  const { momentTensor, sourceTypePlot } = await context.query(ONE, { id });
  const solution = momentTensor?.solution;
  if (!solution) return [chooser, empty("No solution", momentTensor?.reason ?? "There is no such moment tensor.")];
  const waveforms = h("div.scroll");
  loader(waveforms, async () => {
    const { traces } = (await context.query(FIT, { id })).momentTensorFit;
    return solution.stations.map((station) => fitRow(station, traces));
  })();
  const points = solution.depths.map(({ depthKm, varianceReductionPercent }) => [depthKm, varianceReductionPercent]);
  const overDepth = { x: { label: "Depth, km" }, y: { label: "Variance reduction, %" }, series: [{ points }], rules: [{ x: solution.depthKm }] };
  chooser.append(...solution.cautions.map((each) => h("span.note", each)));
  const bounds = solution.bootstrap ? `, with ${fixed(100 * solution.bootstrap.confidence)}% bounds` : "";
  return [
    chooser,
    withSummary(
      momentTensor.study,
      "three-above",
      panel("Mechanism", mechanism(solution)),
      panel(`Source type${bounds}`, sourceType(sourceTypePlot, solution)),
      chartPanel(context, "Fit over depth", overDepth),
      panel(`Vertical, radial and transverse in SI units, ${solution.lowHz}–${solution.highHz} Hz; synthetics dashed`, waveforms),
    ),
  ];
}

export const TENSORS = {
  name: "tensors",
  title: "Moment tensors",
  verb: "Solve",
  render,
  request: (context) => ({
    title: "Solve a moment tensor",
    fields: [
      { name: "id", label: "Event", required: true },
      { name: "constraint", label: "Kind", options: [["deviatoric", "Deviatoric"], ["full", "Full, with a change in volume"]] },
    ],
    action: async ({ id, constraint }) => ({ tensor: (await context.mutate(SOLVE, { id: id.trim(), parameters: { constraint } })).id }),
  }),
};

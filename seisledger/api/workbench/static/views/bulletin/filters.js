// The search: its controls, and its values as the address, GraphQL and an export spell them.

import { fill, h } from "../../core/dom.js";
import { words } from "../../core/format.js";
import { field, menu, timeInput } from "../../ui/controls.js";

const number = (name, label) => ({ name, label, type: "number", graphql: "Float", value: Number });
const text = (name, label, more = {}) => ({ name, label, graphql: "String", value: String, ...more });
const flag = (name, label) => ({ name, label, type: "checkbox", graphql: "Boolean! = false", value: (given) => given === "true" });
const any = (options) => [["", "Any"], ...options];
const CATEGORIES = ["NOT_SCREENED_OUT", "SCREENED_OUT", "INSUFFICIENT_DATA", "NOT_CONSIDERED"];

const MAIN = [
  text("bulletin"),
  text("start", "From", { graphql: "Time" }),
  text("end", "Until", { graphql: "Time" }),
  number("minMagnitude", "Least magnitude"),
];
const MORE = [
  number("maxMagnitude", "Greatest magnitude"),
  text("magnitudeType", "Magnitude type", { placeholder: "ML, mb, Ms" }),
  number("minDepthKm", "Least depth, km"),
  number("maxDepthKm", "Greatest depth, km"),
  number("minLatitude", "South edge, °"),
  number("maxLatitude", "North edge, °"),
  number("minLongitude", "West edge, °"),
  number("maxLongitude", "East edge, °"),
  text("region", "Region", { list: "regions" }),
  text("station", "With an arrival at", { list: "stations" }),
  text("eventTypes", "Event type", { graphql: "[String!]", value: (given) => [given], placeholder: "quarry blast" }),
  text("categories", "Screening", { graphql: "[ScreeningCategory!]", value: (given) => [given], options: any(CATEGORIES.map((each) => [each, words(each)])) }),
  text("mode", "Made", { options: any([["automatic", "Automatically"], ["manual", "By an analyst"]]) }),
  text("completed", "Review", { graphql: "Boolean", value: (given) => given === "true", options: any([["true", "Complete"], ["false", "Not complete"]]) }),
  flag("includeRejected", "Rejected too"),
  flag("includeUnlocated", "Unlocated too"),
];
const ALL = [...MAIN, ...MORE];

export const DECLARED = ALL.map(({ name, graphql }) => `$${name}: ${graphql}`).join(", ");
export const PASSED = ALL.map(({ name }) => `${name}: $${name}`).join(", ");

/** As GraphQL's variables. */
export function criteriaOf(params) {
  return Object.fromEntries(ALL.filter(({ name }) => params[name]).map(({ name, value }) => [name, value(params[name])]));
}

/** As the parameters of /export. */
export function exportParams(params) {
  const spelled = (name) => name.replaceAll(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const value = (name) => (name === "categories" ? params[name].toLowerCase().replaceAll("_", "-") : params[name]);
  return Object.keys(criteriaOf(params)).map((name) => [spelled(name), value(name)]);
}

export function isNarrowed(params) {
  return ALL.some(({ name }) => name !== "bulletin" && params[name]);
}

export const CLEARED = Object.fromEntries(ALL.filter(({ name }) => name !== "bulletin").map(({ name }) => [name, null]));

function shelfChoice(bulletins, chosen, onchange, isStaff) {
  const group = (label, members) =>
    members.length > 0 && h("optgroup", { label }, members.map(({ name, kind }) => h("option", { value: name }, kind && kind !== "third-party" ? `${name}, ${kind}` : name)));
  const theirs = ({ kind }) => kind === "third-party";
  return h(
    "select",
    { "aria-label": "Bulletin", value: chosen ?? "", onchange },
    h("option", { value: "" }, isStaff ? "Ours, as it stands" : "Ours, as released"),
    group("Issued", bulletins.filter((each) => !theirs(each))),
    group("Third parties", bulletins.filter(theirs)),
  );
}

/** Gives { element, show, suggest }. `change` gets the parameters that the user has changed. */
export function filterBar({ change, mapBox, isStaff }) {
  const [element, lists] = [h("div.row"), h("div", { hidden: true })];
  const typed = (name) => ({ target }) => {
    change({ [name]: (target.type === "checkbox" ? target.checked && "true" : target.value.trim()) || null });
  };
  const [clear, counter] = [h("button.quiet", { onclick: () => change(CLEARED, true) }, "Clear"), h("span")];

  function count(params) {
    const set = MORE.filter(({ name }) => params[name]).length;
    fill(counter, set ? `Filters (${set})` : "Filters");
    clear.hidden = !isNarrowed(params);
  }

  function show(params, bulletins) {
    const control = ({ graphql, value, ...own }) => {
      const state = own.type === "checkbox" ? { checked: params[own.name] === "true" } : { value: params[own.name] ?? "" };
      return field({ ...own, ...state, onchange: typed(own.name) });
    };
    const inMap = h("button", { onclick: () => change(mapBox(), true) }, "Only what the map shows");
    fill(
      element,
      shelfChoice(bulletins, params.bulletin, typed("bulletin"), isStaff),
      timeInput("From", params.start, (start) => change({ start })),
      timeInput("Until", params.end, (end) => change({ end })),
      h("input.magnitude", { type: "number", step: "any", "aria-label": "Least magnitude", placeholder: "Mag. ≥", value: params.minMagnitude ?? "", onchange: typed("minMagnitude") }),
      menu(counter, h("div.more-filters", MORE.map(control), inMap)),
      clear,
      lists,
    );
    count(params);
  }

  /** Names to offer as the user types: { regions, stations }. */
  function suggest(names) {
    fill(lists, Object.entries(names).map(([id, values]) => h("datalist", { id }, values.map((value) => h("option", { value })))));
  }

  return { element, show, count, suggest };
}

// Each circuit's load against its limits, line by line.

import { h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../text/current.js";
import { bar } from "../widgets.js";
import { store } from "./store.js";

/** @import { Circuit } from "../types.js" */

/**
 * A full circuit is the plan at work, not a fault, so only one over its limit is red.
 * @param {number} load
 * @param {number} limit
 */
export function loadTone(load, limit) {
  if (load > limit * 1.01 + 0.05) return "bad";
  return load >= limit * 0.95 ? "warn" : "good";
}

/**
 * @param {Circuit} circuit
 * @param {number} depth
 */
function circuitView(circuit, depth) {
  const { kw, max_kw: maxKW, max_amps: maxAmps } = circuit;
  /** @type {(load: number, entitled: number, limit: number) => import("../dom.js").View} */
  const gauge = (load, entitled, limit) => bar(load / limit, loadTone(load, limit), entitled / limit);
  const lines = maxAmps !== undefined && circuit.amps.slice(0, store.state?.lines).map((amps, line) =>
    h("div", { title: t().circuits.entitled(format.amps(circuit.entitled_amps[line])) },
      h("p", {}, `L${line + 1} `, h("b", {}, format.amps(amps))),
      gauge(Math.abs(amps), circuit.entitled_amps[line], maxAmps)));
  return h("li.circuit", { key: circuit.id, "--depth": Math.min(depth, 4) },
    h("div.heading", {},
      h("h3", {}, circuit.id, maxAmps !== undefined && [" ", h("small", {}, t().circuits.rating(format.amps(maxAmps)))]),
      h("b", {}, maxKW === undefined ? format.kw(kw) : t().of(format.brief(kw), format.kw(maxKW)))),
    maxKW !== undefined && gauge(kw, circuit.entitled_kw, maxKW),
    lines && h("div.lines", {}, lines));
}

// As many as fit beside the chart.
const SHOWN_AT_FIRST = 4;
let expanded = false;

/** @param {Circuit} circuit */
const isOverloaded = ({ kw, amps, max_kw: maxKW = Infinity, max_amps: maxAmps = Infinity }) =>
  loadTone(kw, maxKW) === "bad" || amps.some((load) => loadTone(Math.abs(load), maxAmps) === "bad");

/** @param {Circuit[]} all */
export function circuits(all) {
  const words = t().circuits;
  /** @type {(parent: string | undefined, depth: number) => [Circuit, number][]} */
  const below = (parent, depth) => all.filter((circuit) => circuit.parent === parent).flatMap((circuit) => [[circuit, depth], ...below(circuit.id, depth + 1)]);
  const shown = below(undefined, 0).filter(([circuit], i) => expanded || i < SHOWN_AT_FIRST || isOverloaded(circuit));
  const toggle = () => {
    expanded = !expanded;
    store.redraw();
  };
  return all.length > 0 && h("section.card.circuits", { class: expanded && "expanded" },
    h("div.heading", {},
      h("h2", { id: "circuits" }, words.title),
      all.length > SHOWN_AT_FIRST &&
        h("button", { id: "all-circuits", type: "button", "aria-expanded": expanded, onclick: toggle }, expanded ? words.showFewer : words.showAll(format.number(all.length)))),
    h("ul", { "aria-labelledby": "circuits" }, shown.map(([circuit, depth]) => circuitView(circuit, depth))),
    h("p.note", {}, words.pale));
}

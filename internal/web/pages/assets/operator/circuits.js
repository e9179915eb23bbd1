// Each circuit's load against its limits, line by line.

import { h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../text/current.js";
import { bar } from "../widgets.js";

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
 * @param {string} name
 * @param {number} load
 * @param {number} limit
 * @param {(value: number) => string} unit
 */
function gauge(name, load, limit, unit) {
  return [h("span", {}, name), bar(load / limit, loadTone(load, limit)), h("span.amount", {}, t().of(format.number(load), unit(limit)))];
}

/**
 * @param {Circuit} circuit
 * @param {number} depth
 */
function circuitView({ id, kw, amps, max_kw: maxKW, max_amps: maxAmps }, depth) {
  return h("li.circuit", { key: id, "--depth": Math.min(depth, 4) },
    h("div.heading", {}, h("h3", {}, id), h("span", {}, format.kw(kw))),
    maxKW !== undefined && gauge("Σ", kw, maxKW, format.kw),
    maxAmps !== undefined && amps.map((load, line) => gauge(`L${line + 1}`, Math.abs(load), maxAmps, format.amps)));
}

/** @param {Circuit[]} all */
export function circuits(all) {
  /** @type {(parent: string | undefined, depth: number) => import("../dom.js").View[]} */
  const below = (parent, depth) =>
    all.filter((circuit) => circuit.parent === parent).flatMap((circuit) => [circuitView(circuit, depth), ...below(circuit.id, depth + 1)]);
  return all.length > 0 && h("section.card.circuits", {},
    h("div.heading", {}, h("h2", { id: "circuits" }, t().circuits.title)),
    h("ul", { tabindex: 0, "aria-labelledby": "circuits" }, below(undefined, 0)));
}

// Limits from outside the site file: a notice for each, and the form for the operator's own.

import { h, onSubmit } from "../dom.js";
import * as format from "../format.js";
import { t, wordsFor } from "../text/current.js";
import { field, notice, toast } from "../widgets.js";
import { actInDialog, showDialog } from "./dialog.js";
import { actionButton } from "./parts.js";
import { act, api, store } from "./store.js";

/** @import { State } from "../types.js" */
/** @import { OutsideLimit } from "../building.js" */

const SHOWN_AT_FIRST = 3;
let expanded = false;

/**
 * Leaves out a feeder's cap, which changes by the second and shows as the site's limit, and the later steps of a release.
 * @param {State | undefined} state
 */
export function outsideLimits(state) {
  const all = state?.limits ?? [], firstStep = all.find(isRelease);
  return all.filter((limit) => limit.source !== "feeder" && (!isRelease(limit) || limit === firstStep));
}

/** @param {OutsideLimit} limit */
const isRelease = ({ source, id = "" }) => source === "section_14a" && id.startsWith("release-");

/**
 * Says in a few words what a limit bounds, and to how much.
 * @param {OutsideLimit} limit
 */
export function limitLabel({ kw, circuit, chargers_only: chargersOnly }) {
  const words = t().limit;
  return [circuit, chargersOnly ? words.chargers : !circuit && words.siteInBrief, `≤ ${format.kw(kw)}`].filter(Boolean).join(" ");
}

/** @param {State} state */
export function limitNotice(state) {
  const all = outsideLimits(state);
  const toggle = () => {
    expanded = !expanded;
    store.redraw();
  };
  return [
    ...(expanded ? all : all.slice(0, SHOWN_AT_FIRST)).map(oneNotice),
    all.length > SHOWN_AT_FIRST &&
      h("button.quiet", { id: "all-limits", type: "button", "aria-expanded": expanded, onclick: toggle }, expanded ? t().limit.showFewer : t().limit.showAll(format.number(all.length))),
  ];
}

/** @param {OutsideLimit} limit */
function oneNotice(limit) {
  const { source, id, kw, from, until, circuit, chargers_only: chargersOnly } = limit;
  const words = t().limit;
  const ofCircuit = circuit && (chargersOnly ? words.circuitsChargers(circuit) : words.circuit(circuit));
  const [subject, end] = [ofCircuit || (chargersOnly ? words.charging : words.site), until ? words.endsAt(format.when(until)) : words.endsNever];
  const text = from && Date.parse(from) > format.nowMs() ? words.toCome(subject, format.kw(kw), format.when(from), end) : words.inForce(subject, format.kw(kw), end);
  const origin = source === "operator" ? "" : (wordsFor(t().limitSources, isRelease(limit) ? `${source}_release` : source) ?? words.setBy(source));
  const lift = async () => (await act(() => api("DELETE", id ? `/limits/${source}/${id}` : "/limit"))) && toast(words.lifted);
  // The grid operator's signal is not the site's to lift.
  const button = source !== "section_14a" && actionButton(words.lift, undefined, { id: id ? `lift-${source}/${id}` : "lift-limit", onclick: lift });
  return notice("warn", "limit", `${text} ${origin}`.trim(), button);
}

/** @param {State} state */
export function limitButton(state) {
  return actionButton(t().limit.open, "limit", { id: "open-limit", onclick: () => openLimit(state) });
}

/** @param {State} state */
function openLimit({ temporary_limit: temporary, circuits, base_kw: baseKW, charging_kw: chargingKW }) {
  const kw = Math.max(0, Math.round(baseKW + chargingKW / 2));
  const until = format.toField(Math.ceil(format.nowMs() / format.HOUR_MS + 3) * format.HOUR_MS);
  // The site's first limit is its temporary one, and any other needs a name.
  const name = `/limits/operator/${Date.now().toString(36)}`;
  const submit = onSubmit(async (value) => {
    const time = (/** @type {string} */ key) => (value(key) ? format.iso(format.fromField(value(key))) : undefined);
    const scope = JSON.parse(value("scope"));
    const path = temporary || Object.keys(scope).length > 0 ? name : "/limit";
    if (await actInDialog(() => api("PUT", path, { kw: Number(value("kw")), from: time("from"), until: time("until"), ...scope }))) showDialog(undefined);
  });
  showDialog(() => {
    const words = t().limit;
    const option = (/** @type {object} */ scope, /** @type {string} */ text) => h("option", { value: JSON.stringify(scope) }, text);
    const form = h("form", { onsubmit: submit },
      field(words.power, { name: "kw", type: "number", inputmode: "decimal", min: 0, step: "any", required: true, autofocus: true, value: kw }),
      h("label.field", {}, h("span", {}, words.scope),
        h("select", { name: "scope" }, option({}, words.wholeSite), option({ chargers_only: true }, words.chargersAlone),
          circuits.filter(({ parent }) => parent).map(({ id }) => option({ circuit: id }, words.circuit(id))))),
      field(words.from, { name: "from", type: "datetime-local", value: "", ...format.futureRange() }),
      field(words.until, { name: "until", type: "datetime-local", required: true, value: until, ...format.futureRange() }),
      actionButton(words.set, undefined, { type: "submit", class: "primary" }));
    return { title: words.title, content: [h("p", {}, words.about), form] };
  });
}

// Every outlet, with its vehicle and the reason for its current.

import { energyText, fallsShort, reasonText } from "../charge.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../text/current.js";
import { bar } from "../widgets.js";
import { badge, kindOf, kinds, openOutlet, statusText } from "./outlet.js";
import { choices } from "./parts.js";
import { outletKey, outletName, store } from "./store.js";

/** @import { ActiveCharge, Outlet } from "../types.js" */

/** @type {"all" | keyof typeof kinds} */
let filter = "all";
let search = "";

/** @param {Outlet[]} outlets */
export function outletList(outlets) {
  const words = t().list;
  const wanted = search.trim().toLowerCase();
  const found = outlets.filter((outlet) => !wanted || [outletName(outlet), outlet.circuit, outlet.session?.tag].some((text) => text?.toLowerCase().includes(wanted)));
  const ofKind = (/** @type {typeof filter} */ kind) => found.filter((outlet) => kind === "all" || kindOf(outlet) === kind);
  /** @type {[typeof filter, import("../dom.js").Content][]} */
  const options = /** @type {(typeof filter)[]} */ (["all", ...Object.keys(kinds)])
    .map((kind) => [kind, [words[kind], " ", h("small", {}, format.number(ofKind(kind).length))]]);
  const type = (/** @type {Event} */ event) => {
    search = /** @type {HTMLInputElement} */ (event.target).value;
    store.redraw();
  };
  const shown = ofKind(filter);
  return h("section.card.list", {},
    h("div.heading", {},
      h("h2", {}, words.title),
      choices(words.show, options, filter, (kind) => (filter = kind)),
      h("input", { id: "search", type: "search", placeholder: words.search, "aria-label": words.search, value: search, oninput: type })),
    h("ul.outlets", {}, shown.map(rememberedRow)),
    shown.length === 0 && h("p.empty", {}, words.nothing));
}

/** @type {WeakMap<Outlet, {words: unknown, view: import("../dom.js").View}>} */
const rows = new WeakMap();

/**
 * Between two states, typing or pointing at the chart costs nothing for each row.
 * @param {Outlet} outlet
 */
function rememberedRow(outlet) {
  let known = rows.get(outlet);
  if (known?.words !== t()) rows.set(outlet, (known = { words: t(), view: row(outlet) }));
  return known.view;
}

/** @param {Outlet} outlet */
function row(outlet) {
  const { session } = outlet;
  const { tone } = kinds[kindOf(outlet)];
  return h("li.outlet", { key: outletKey(outlet), class: session ? undefined : tone },
    h("div.name", {},
      badge(outlet),
      h("div", {},
        h("button", { type: "button", "aria-haspopup": "dialog", onclick: () => openOutlet(outlet) }, outletName(outlet)),
        session?.tag && h("span.note", {}, session.tag))),
    h("p.why", {}, session ? reasonText(session) : statusText(outlet)),
    session && [
      h("div.progress", {},
        h("p.note", {}, h("span", {}, energyText(session)), outlook(session)),
        session.request?.energy_kwh ? bar(session.delivered_kwh / session.request.energy_kwh, tone) : undefined),
      h("p.power", { class: session.progress.kw > 0 ? undefined : "note" }, format.kw(session.progress.kw)),
    ]);
}

/** @param {ActiveCharge} charge */
function outlook(charge) {
  const words = t().list;
  const { progress, request } = charge;
  if (fallsShort(charge)) return h("span.short", {}, words.short(format.kwh(progress.shortfall_kwh)));
  if (progress.finish && progress.reason !== "done") return h("span", {}, words.ready(format.when(progress.finish)));
  return h("span", {}, request?.departure ? words.leaves(format.when(request.departure)) : !request && words.noRequest);
}

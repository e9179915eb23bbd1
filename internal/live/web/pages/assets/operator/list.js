// Every outlet, with its vehicle and the reason for its current.

import { energyText, fallsShort, reasonText } from "../charge.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../text/current.js";
import { bar } from "../widgets.js";
import { badge, isOfKind, kindOf, kinds, openOutlet, statusText } from "./outlet.js";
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
  const found = outlets.filter((outlet) => !wanted || [outletName(outlet), outlet.circuit, outlet.session?.tag, outlet.session?.vehicle].some((text) => text?.toLowerCase().includes(wanted)));
  const ofKind = (/** @type {typeof filter} */ kind) => found.filter((outlet) => kind === "all" || isOfKind(outlet, kind));
  /** @type {[typeof filter, import("../dom.js").Content][]} */
  const options = /** @type {(typeof filter)[]} */ (["all", ...Object.keys(kinds)])
    .map((kind) => [kind, [words[kind], " ", h("small", {}, format.number(ofKind(kind).length))]]);
  const type = (/** @type {Event} */ event) => {
    search = /** @type {HTMLInputElement} */ (event.target).value;
    store.redraw();
  };
  const shown = ofKind(filter);
  return h("section.card.list", { key: "chargers" },
    h("div.heading", {},
      h("h2", {}, words.title),
      choices(words.show, options, filter, (kind) => (filter = kind)),
      h("input", { id: "search", type: "search", placeholder: words.search, "aria-label": words.search, value: search, oninput: type })),
    h("ul.outlets", {}, rows(shown)),
    shown.length === 0 && h("p.empty", {}, words.nothing));
}

// Rows off the screen take turns to be brought up to date, this many for each state.
const UNSEEN_ROWS_A_TURN = 50;

/** @type {Map<string, {outlet: Outlet, words: unknown, view: import("../dom.js").View}>} */
let drawn = new Map();
/** @type {Set<string>} Stays empty in a browser that does not tell, where every row is then always drawn. */
const offScreen = new Set();

/** @param {Outlet[]} outlets */
function rows(outlets) {
  const [before, words, turns] = [drawn, t(), Math.ceil(outlets.length / UNSEEN_ROWS_A_TURN)];
  drawn = new Map();
  return outlets.map((outlet, i) => {
    const key = outletKey(outlet);
    const last = before.get(key);
    const mayWait = offScreen.has(key) && (i + store.updates) % turns !== 0;
    const next = last?.words === words && (last.outlet === outlet || mayWait) ? last : { outlet, words, view: row(outlet) };
    drawn.set(key, next);
    return next.view;
  });
}

/** @param {Event & {skipped: boolean}} event */
function noteVisibility({ currentTarget, skipped }) {
  const key = /** @type {HTMLElement} */ (currentTarget).dataset.outlet ?? "";
  if (skipped) offScreen.add(key);
  else if (offScreen.delete(key)) store.redraw();
}

/** @param {Outlet} outlet */
function row(outlet) {
  const { session } = outlet;
  const { tone } = kinds[kindOf(outlet)];
  const key = outletKey(outlet);
  return h("li.outlet", { key, "data-outlet": key, class: session ? undefined : tone, oncontentvisibilityautostatechange: noteVisibility },
    h("div.name", {},
      badge(outlet),
      h("div", {},
        h("button", { type: "button", "aria-haspopup": "dialog", onclick: () => openOutlet(outlet) }, outletName(outlet)),
        session && h("span.note", {}, session.vehicle ?? session.tag))),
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
  if (fallsShort(charge)) return h("span.short", {}, words.short(format.kwh(progress.short_kwh)));
  if (progress.finish && progress.reason !== "done") return h("span", {}, words.ready(format.finish(progress.finish)));
  return h("span", {}, request?.departure ? words.leaves(format.when(request.departure)) : !request && words.noRequest);
}

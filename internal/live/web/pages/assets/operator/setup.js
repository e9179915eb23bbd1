// For the installer: what to enter in a charger, who was turned away, and the codes to stick on.

import { h } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t, wordsFor } from "../text/current.js";
import { facts, iconButton, notice, toast } from "../widgets.js";
import { buildingCards } from "./building.js";
import { backendsCard } from "./backends.js";
import { habitsCard } from "./habits.js";
import { statusText } from "./outlet.js";
import { table } from "./parts.js";
import { receiversCard } from "./receivers.js";
import { links, outletKey, outletName, store } from "./store.js";

/** @import { State } from "../types.js" */

let chosenCharger = "";

/** @param {State} state */
export function setupPage(state) {
  const words = t().setup;
  return [
    connectCard(state, words.title),
    refusedCard(state),
    backendsCard(),
    ...buildingCards(state),
    receiversCard(),
    habitsCard(),
    !store.readOnly && h("section.card.setup", {},
      h("h2", {}, words.codes),
      h("p", {}, words.codesAbout),
      h("div.buttons", {}, h("a.button", { id: "sheet", href: "#codes" }, icon("print"), words.sheet))),
  ];
}

/** @param {string} url */
function loopbackNotice(url) {
  const local = /^(localhost|.*\.localhost|127\.[\d.]+|0\.0\.0\.0|\[::1?\])$/.test(new URL(url).hostname);
  const text = t().setup.loopback.split("`").map((part, i) => (i % 2 === 1 ? h("code.flag", {}, part) : part));
  return local && !store.state?.demo && notice("info", "warning", text);
}

/**
 * A value to type into a charger. Browsers keep the clipboard from pages without HTTPS, so there it is only text.
 * @param {string} label
 * @param {string} value
 * @returns {[string, import("../dom.js").Content]}
 */
function copyable(label, value) {
  const copy = () => navigator.clipboard.writeText(value).then(() => toast(t().setup.copied), (error) => toast(t().refused(String(error))));
  return [label, [h("code", {}, value), navigator.clipboard && iconButton("copy", t().setup.copy(label), { onclick: copy })]];
}

/**
 * @param {State} state
 * @param {string} title
 */
export function connectCard(state, title) {
  const words = t().setup;
  const chargers = state.outlets.filter((outlet) => outlet.connector === 1);
  const shown = chargers.find(({ charger }) => charger === chosenCharger) ?? chargers.find(({ status }) => status === "unseen") ?? chargers.at(0);
  const url = links()?.ocpp_url;
  if (!shown || !url) return h("section.card.setup", {}, h("h2", {}, title), h("p", {}, shown ? t().loading : words.noChargers));
  // It stays chosen once it connects, so that the installer sees that happen.
  chosenCharger = shown.charger;
  const choose = (/** @type {Event} */ event) => {
    chosenCharger = /** @type {HTMLSelectElement} */ (event.target).value;
    store.redraw();
  };
  const secured = url.startsWith("wss:") ? words.profileTLS : words.profileBasic;
  return h("section.card.setup", { id: "connect" },
    h("h2", {}, title),
    h("p", {}, words.about),
    loopbackNotice(url),
    h("label.field", {},
      h("span", {}, words.charger),
      h("select", { onchange: choose }, chargers.map(({ charger }) => h("option", { key: charger, value: charger, selected: charger === chosenCharger }, charger)))),
    facts([
      copyable(words.url, url),
      copyable(words.fullURL, url + encodeURIComponent(shown.charger)),
      copyable(words.id, shown.charger),
      [words.protocol, words.versions],
      [words.profile, shown.has_password ? secured : words.profileNone],
      [words.user, shown.has_password && h("code", {}, shown.charger)],
      [words.password, shown.has_password ? words.hasPassword : words.noPassword],
      [words.state, h("span", { role: "status" }, statusText(shown))],
    ]));
}

/** @param {State} state */
export function refusedCard({ refused }) {
  const words = t().setup;
  return refused.length > 0 && h("section.card.setup", { id: "refused" },
    h("h2", {}, words.refused),
    table(words.refused, refused, [
      [words.id, "text", ({ id }) => h("code", { title: id }, id)],
      [words.why, "text", ({ reason }) => wordsFor(words, reason)],
      [words.address, "text wide", ({ address }) => address],
      [words.last, "wide", ({ last }) => format.when(last)],
      [words.attempts, "wide", ({ attempts }) => format.number(attempts)],
    ]));
}

/** @param {State} state */
export function sheetPage(state) {
  const words = t().setup;
  const all = links();
  if (!all) return h("p.empty", {}, t().loading);
  const printWhenLoaded = () => Promise.allSettled([...document.images].map((image) => image.decode())).then(() => print());
  return [
    h("div.heading", {}, h("h2", {}, words.codes), h("button.primary", { type: "button", onclick: printWhenLoaded }, icon("print"), words.print)),
    loopbackNotice(all.ocpp_url),
    h("ul.sheet", {},
      all.drivers.map((link) =>
        h("li.card.label", { key: outletKey(link) },
          h("h3", {}, outletName(link)),
          // The image comes by the operator's own route to the server, which may differ from the drivers'.
          h("a", { href: link.url, target: "_blank" }, h("img", { src: `d/${link.url.split("/").at(-1)}/code.svg`, alt: words.code(outletName(link)) })),
          h("p", {}, words.scan),
          h("p.note", {}, state.site)))),
  ];
}

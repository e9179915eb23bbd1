// Two taps: when the driver leaves, and how much they need. The second one sends the wish.

import { requestFields, requestOf } from "../charge.js";
import { h, onSubmit } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t } from "../text/current.js";

/**
 * @typedef {(request?: {departure: string, energy_kwh: number}) => void} Wish Without a request, "charge now".
 * @typedef {{draft: Parameters<typeof requestFields>[0], departure?: Departure, kwh?: number}} Choices
 * @typedef {{id: string, label: string, detail: string, ms: () => number}} Departure
 */

const STAYS_HOURS = [1, 2, 4];
const USUAL_DEPARTURE_HOURS = [7, 12, 17];
const AMOUNTS_KWH = [5, 10, 20, 30, 45, 60];
// A mid-sized car's range; it only helps to picture an amount.
const KM_PER_KWH = 6;

/** @returns {Departure[]} */
function departures() {
  const stays = STAYS_HOURS.map((hours) => {
    const step = 5 * format.MINUTE_MS;
    const ms = () => Math.floor((format.nowMs() + hours * format.HOUR_MS) / step) * step;
    return { id: `in-${hours}`, label: t().driver.inHours(String(hours)), detail: format.clock(ms()), ms };
  });
  const midnight = format.wallMidnight(format.nowMs());
  const usual = [0, 24, 48]
    .flatMap((dayHours) => USUAL_DEPARTURE_HOURS.map((hour) => format.fromWall(midnight + (dayHours + hour) * format.HOUR_MS)))
    .filter((ms) => ms > stays[stays.length - 1].ms())
    .slice(0, 3)
    .map((ms) => ({ id: `at-${ms}`, label: format.clock(ms), detail: format.day(ms), ms: () => ms }));
  return [...stays, ...usual];
}

/**
 * @param {import("../types.js").DriverView} view
 * @param {Choices} choices
 * @param {{sending: boolean, wish: Wish, redraw: () => void, cancel: () => void}} page
 */
export function question(view, choices, { sending, wish, redraw, cancel }) {
  const words = t().driver;
  /** @param {Partial<Choices>} chosen */
  const choose = (chosen) => {
    const { departure, kwh } = Object.assign(choices, chosen);
    if (departure && kwh) wish({ departure: format.iso(departure.ms()), energy_kwh: kwh });
    else redraw();
  };
  /**
   * @param {string} key
   * @param {[string, string]} text
   * @param {boolean} pressed
   * @param {Partial<Choices>} chosen
   */
  const option = (key, [label, detail], pressed, chosen) =>
    h("button", { key, id: key, type: "button", "aria-pressed": pressed, onclick: () => choose(chosen) },
      h("b", {}, label), " ", h("small", {}, detail));

  const planned = view.charge && (view.charge.request || view.charge.mode !== "smart");
  return h("div.column", { key: "question" },
    h("section.card.column", {},
      h("h2", { id: "when", tabindex: -1 }, words.when),
      h("div.options", { role: "group", "aria-labelledby": "when" },
        departures().map((departure) => option(departure.id, [departure.label, departure.detail], choices.departure?.id === departure.id, { departure }))),
      h("h2", { id: "how-much" }, words.howMuch),
      h("div.options", { role: "group", "aria-labelledby": "how-much" },
        AMOUNTS_KWH.map((kwh) => option(`kwh-${kwh}`, [format.kwh(kwh), words.range(format.number(kwh * KM_PER_KWH))], choices.kwh === kwh, { kwh }))),
      h("details", {},
        h("summary", {}, words.exact),
        h("form.column", { onsubmit: onSubmit((value) => wish(requestOf(value))) },
          requestFields(choices.draft),
          h("button.primary", {}, words.plan))),
      h("p.unseen", { role: "status" }, sending && words.planning)),
    view.charge?.mode !== "paused" && [
      h("button", { id: "charge-now", type: "button", "aria-describedby": "now-about", onclick: () => wish() }, icon("bolt"), words.chargeNow),
      h("p.note", { id: "now-about" }, words.chargeNowAbout, " ", format.hasPrices() && words.priceNow(format.price(view.price_per_kwh))),
    ],
    planned && h("button.quiet", { type: "button", onclick: cancel }, words.keep));
}

// Two taps: when the driver leaves, and how much they need. The second one sends the wish.

import { requestFields, requestOf } from "../charge.js";
import { h, onSubmit } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t } from "../text/current.js";
import { notice } from "../widgets.js";
import { requestText } from "./preset.js";
import { amounts, lastAnswer } from "./usual.js";

/**
 * @typedef {(asked: {request?: import("./usual.js").Answer, follow?: boolean, stand?: boolean}) => void} Wish With
 *   nothing asked, "charge now".
 * @typedef {{draft: Parameters<typeof requestFields>[0], departure?: Departure, kwh?: number, amounts?: number[]}} Choices
 * @typedef {{id: string, label: string, detail: string, ms: () => number}} Departure
 */

const STAYS_HOURS = [1, 2, 4];
const USUAL_DEPARTURE_HOURS = [7, 12, 17];
// A mid-sized car's range; it only helps to picture an amount.
const KM_PER_KWH = 6, MOST_CAR_KWH = 100;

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
 * Helps to picture an amount: as the battery's level where that is known, or as range where the vehicle may be a car.
 * @param {number} kwh
 * @param {import("../types.js").DriverView} view
 * @param {number[]} offered
 */
function picture(kwh, { battery }, offered) {
  if (!battery) return Math.max(...offered) > MOST_CAR_KWH ? "" : t().driver.range(format.number(kwh * KM_PER_KWH));
  const share = (/** @type {number} */ part) => part / battery.kwh_per_percent / 100;
  return battery.has_level ? t().driver.toLevel(format.percent(Math.min(1 - share(battery.room_kwh - kwh), 1))) : `+${format.percent(share(kwh))}`;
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
    if (departure && kwh) wish({ request: { departure: format.iso(departure.ms()), energy_kwh: kwh } });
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

  const planned = view.preset || (view.charge && view.charge.mode !== "smart");
  // They are taken once, so that no reading changes a button under the driver's finger.
  const [offered, last] = [(choices.amounts ??= amounts(view)), lastAnswer()];
  return h("div.column", { key: "question" },
    view.version && view.preset && notice("info", "clock", [t().setBy[view.preset.source], " ", words.replaces(requestText(view.preset))]),
    view.waits_by_habit && notice("info", "clock", words.byHabitAbout),
    last && h("button.primary.again", { id: "again", type: "button", onclick: () => wish({ request: last }) }, h("b", {}, words.again), " ", h("small", {}, requestText(last))),
    h("section.card.column", {},
      h("h2", { id: "when", tabindex: -1 }, words.when),
      h("div.options", { role: "group", "aria-labelledby": "when" },
        departures().map((departure) => option(departure.id, [departure.label, departure.detail], choices.departure?.id === departure.id, { departure }))),
      h("h2", { id: "how-much" }, words.howMuch),
      h("div.options", { role: "group", "aria-labelledby": "how-much" },
        offered.map((kwh) => option(`kwh-${kwh}`, [format.kwh(kwh), picture(kwh, view, offered)], choices.kwh === kwh, { kwh }))),
      h("details", {},
        h("summary", {}, words.exact),
        h("form.column", { onsubmit: onSubmit((value) => wish({ request: requestOf(value) })) },
          requestFields(choices.draft),
          h("button.primary", {}, words.plan))),
      h("p.unseen", { role: "status" }, sending && words.planning)),
    view.charge?.mode !== "paused" && [
      h("button", { id: "charge-now", type: "button", "aria-describedby": "now-about", onclick: () => wish({}) }, icon("bolt"), words.chargeNow),
      h("p.note", { id: "now-about" }, words.chargeNowAbout, " ", format.hasPrices() && words.priceNow(format.price(view.price_per_kwh))),
    ],
    planned && h("button.quiet", { type: "button", onclick: cancel }, words.keep));
}

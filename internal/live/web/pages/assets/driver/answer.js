// Whether the driver's wish can be met, and how far the charge has come.

import { energyText, fallsShort, isFlowing, isShortOfPower, reasonOf, reasonText, scheduleStrip } from "../charge.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t } from "../text/current.js";
import { bar, facts } from "../widgets.js";

/** @import { ActiveCharge } from "../types.js" */

/**
 * @param {string} tone
 * @param {import("../icons.js").IconName} name
 * @param {string} title
 * @param {string} text
 */
export function headline(tone, name, title, text) {
  return h("div.headline", { class: tone },
    h("span.emblem", {}, icon(name)),
    h("h2", { tabindex: -1, "aria-describedby": "verdict" }, title),
    h("p", { id: "verdict" }, text));
}

/**
 * Bad news comes first: a promise is made only where nothing stands against it.
 * @param {ActiveCharge} charge
 * @returns {Parameters<typeof headline>}
 */
function verdict(charge) {
  const words = t().driver;
  const { progress, request } = charge;
  const leaving = request?.departure && Date.parse(request.departure) > format.nowMs() && format.when(request.departure);
  if (progress.reason === "offline") return ["warn", "offline", words.unsure, reasonText(charge)];
  if (progress.reason === "paused" || progress.reason === "not_authorized") return ["warn", "pause", words.stalled, reasonText(charge)];
  if (progress.reason === "done") return ["good", "check", words.done, words.doneAbout(format.kwh(charge.delivered_kwh))];
  if (progress.reason === "vehicle_draws_less" && !isFlowing(charge)) return ["info", "pause", words.stalled, reasonText(charge)];
  if (progress.reason === "usually_stays" && !progress.finish) return ["info", "pause", words.byHabit, words.byHabitAbout];
  if (leaving && request.energy_kwh && fallsShort(charge)) {
    const title = words.short(format.kwh(progress.expected_kwh), format.kwh(request.energy_kwh));
    return ["warn", "warning", title, (isShortOfPower(charge) ? words.shortBusy : words.shortSlow)(leaving)];
  }
  if (leaving && request.energy_kwh && progress.finish) {
    return ["good", "check", words.ready(format.finish(progress.finish)), words.met(format.kwh(request.energy_kwh), leaving)];
  }
  return ["good", "bolt", words.prompt, words.promptAbout];
}

/**
 * The names of circuits mean nothing to a driver.
 * @param {ActiveCharge} charge
 */
function reasonForDriver(charge) {
  const reason = reasonOf(charge);
  if (reason === "taking_turns") return t().driver.turns;
  return ["held_by_limit", "held_by_temporary_limit", "avoiding_peak"].includes(reason) ? t().driver.busy : reasonText(charge);
}

/**
 * Offers to keep the driver's own answer for every day, or to stop that.
 * @param {import("../types.js").DriverView} view
 * @param {import("./question.js").Wish} wish
 */
function standingAnswer({ may_repeat: mayRepeat, repeats, charge }, wish) {
  const words = t().driver;
  const stayMs = Date.parse(charge?.request?.departure ?? "") - Date.parse(charge?.started ?? "");
  return (repeats || (mayRepeat && charge?.request?.source === "driver" && stayMs <= format.DAY_MS)) && [
    h("button", { id: "repeat", type: "button", onclick: () => wish({ stand: !repeats }) }, repeats ? words.stopRepeating : words.repeat),
    h("p.note", {}, repeats ? words.repeats : words.repeatAbout),
  ];
}

/**
 * @param {import("../types.js").DriverView} view
 * @param {ActiveCharge} charge
 * @param {{wish: import("./question.js").Wish, change: () => void}} page
 */
export function answer(view, charge, { wish, change }) {
  const words = t().driver;
  const { progress, request } = charge;
  const [told, reason] = [verdict(charge), reasonForDriver(charge)];
  return h("div.column", { key: "answer" },
    h("section.card.column", { id: "answer" },
      headline(...told),
      // Times move with every plan, so a screen reader is interrupted only for a turn to the worse.
      h("p.unseen", { role: "status" }, told[0] !== "good" && told[2]),
      h("div.progress", {},
        h("p", {}, h("b", {}, energyText(charge)), h("span", {}, format.kw(progress.kw))),
        request?.energy_kwh ? bar(charge.delivered_kwh / request.energy_kwh) : undefined,
        reason !== told[3] && told[2] !== words.byHabit && h("p.note", {}, reason)),
      scheduleStrip(charge),
      facts([
        [t().outlet.battery, progress.soc_percent !== undefined && format.percent(progress.soc_percent / 100)],
        [words.costSoFar, format.hasPrices() && format.money(charge.cost)],
        [words.cost, format.hasPrices() && Boolean(request?.energy_kwh) && format.money(progress.expected_cost)],
      ])),
    h("div.actions", {},
      h("button", { id: "change", type: "button", onclick: change }, icon("clock"), words.change),
      charge.mode === "smart" && progress.reason !== "done" &&
        h("button", { id: "charge-now", type: "button", onclick: () => wish({}) }, icon("bolt"), words.chargeNow)),
    standingAnswer(view, wish),
    h("p.note", {}, request && request.source !== "driver" && [t().setBy[request.source], " "], words.private));
}

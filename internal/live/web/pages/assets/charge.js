// How a vehicle's charge is told, to the operator and to its driver alike.

import { h } from "./dom.js";
import * as format from "./format.js";
import { t, wordsFor } from "./text/current.js";
import { field } from "./widgets.js";

/** @import { ActiveCharge, Limit } from "./types.js" */

// Less than these is a meter's noise or a solver's rounding.
const IDLE_KW = 0.05, NEGLIGIBLE_KWH = 0.1;

/** @param {ActiveCharge} charge */
export const isFlowing = (charge) => charge.progress.kw > IDLE_KW;

/** @param {ActiveCharge} charge */
export const fallsShort = (charge) => charge.progress.short_kwh >= NEGLIGIBLE_KWH;

/** @param {Limit | undefined} limit */
export function limitName(limit) {
  if (!limit?.circuit) return t().siteLimit;
  return limit.line ? t().line(limit.circuit, String(limit.line)) : limit.circuit;
}

const AT_LEISURE = new Set(["spreading", "waiting_for_price", "avoiding_peak"]);

/**
 * A vehicle that will fall short has no time to spare: if it waits, it waits for room.
 * @param {ActiveCharge} charge
 */
export const reasonOf = (charge) => (fallsShort(charge) && AT_LEISURE.has(charge.progress.reason) ? "held_by_limit" : charge.progress.reason);

/**
 * Whether a shortfall is the site's doing, and not that of the time left.
 * @param {ActiveCharge} charge
 */
export const isShortOfPower = (charge) => Boolean(charge.progress.short_limit) || /^(held_by|taking_turns)/.test(reasonOf(charge));

/**
 * Names the limit behind a shortfall of power.
 * @param {ActiveCharge} charge
 */
export function shortLimitName({ progress }) {
  const limit = progress.short_limit ?? progress.held_by;
  return !limit && progress.reason === "held_by_backend" ? t().backendLimit : limitName(limit);
}

/**
 * Why a vehicle has its current, in plain words.
 * @param {ActiveCharge} charge
 */
export function reasonText(charge) {
  const { waiting_until: until, held_by: heldBy, short_limit: shortLimit, setting_kw: settingKW } = charge.progress;
  const [reason, limit] = [reasonOf(charge), heldBy ?? shortLimit];
  const words = t().reason;
  if (reason === "waiting_for_price" && until) return words.waitingForPriceUntil(format.when(until));
  if (reason === "spreading" && settingKW === 0) return until ? words.waitingUntil(format.when(until)) : words.waiting;
  if (reason === "full_power" && charge.mode === "boost") return words.boost;
  if (reason === "vehicle_draws_less" && !isFlowing(charge)) return words.vehicleDrawsNothing;
  return wordsFor(words, reason, limitName(limit)) ?? reason;
}

/**
 * The energy delivered, against the request if there is one.
 * @param {ActiveCharge} charge
 */
export function energyText({ delivered_kwh: delivered, request }) {
  return request?.energy_kwh ? t().of(format.brief(delivered), format.kwh(request.energy_kwh)) : format.kwh(delivered);
}

/**
 * The planned power from now until departure, as a strip.
 * @param {ActiveCharge} charge
 */
export function scheduleStrip({ schedule, request }) {
  if (!schedule?.length || !request?.departure) return undefined;
  const [from, to] = [format.nowMs(), Date.parse(request.departure)];
  const steps = schedule
    .map(({ start, end, kw }) => ({ from: Date.parse(start), to: Date.parse(end), kw }))
    .filter((step) => step.from < to)
    // A slot's mean is spread over all of it, also where the vehicle leaves part way through.
    .map((step) => (step.to <= to ? step : { from: step.from, to, kw: (step.kw * (step.to - step.from)) / (to - step.from) }));
  if (to <= from || steps.length === 0) return undefined;
  const middle = Math.round((from + to) / 2 / (5 * format.MINUTE_MS)) * 5 * format.MINUTE_MS;
  const highestKW = Math.max(...steps.map((step) => step.kw));
  const x = (/** @type {number} */ ms) => (Math.min(Math.max((ms - from) / (to - from), 0), 1) * 1000).toFixed();
  const path = steps.map((step) => `M${x(step.from)} 100V${(100 - (85 * step.kw) / highestKW).toFixed()}H${x(step.to)}V100z`);
  const label = t().schedule(format.when(Math.max(from, steps[0].from)), format.when(steps[steps.length - 1].to));
  return h("figure.schedule", {},
    h("svg", { viewBox: "0 0 1000 100", preserveAspectRatio: "none", role: "img", "aria-label": label }, h("path", { d: path.join("") })),
    h("figcaption.note", { "aria-hidden": true }, h("span", {}, t().chart.now), h("span", {}, format.when(middle)), h("span", {}, format.when(to))));
}

/**
 * What a form for a request starts with. Take it once, so that live updates do not move it under the user's hands.
 * @param {Partial<ActiveCharge> | undefined} charge
 */
export function requestDraft(charge) {
  const stated = Date.parse(charge?.request?.departure ?? "");
  const inEightHours = format.fromWall((Math.floor(format.toWall(format.nowMs()) / format.HOUR_MS) + 8) * format.HOUR_MS);
  return {
    departure: format.toField(stated > format.nowMs() ? stated : inEightHours),
    energy: Math.round((charge?.request?.energy_kwh ?? 0) * 10) / 10 || Math.ceil((charge?.delivered_kwh ?? 0) / 10 + 2) * 10,
  };
}

/** @param {ReturnType<typeof requestDraft>} draft */
export function requestFields(draft) {
  return h("div.pair", {},
    field(t().departure, { name: "departure", type: "datetime-local", required: true, value: draft.departure, ...format.futureRange() }),
    field(t().energy, { name: "energy", type: "number", inputmode: "decimal", required: true, min: 0.1, step: "any", value: draft.energy }));
}

/** @param {(name: string) => string} value Reads the form that holds the request's fields. */
export function requestOf(value) {
  return { departure: format.iso(format.fromField(value("departure"))), energy_kwh: Number(value("energy")) };
}

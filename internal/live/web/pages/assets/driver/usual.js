// What suits this driver and this vehicle: last time's answer, and the amounts to choose from.

import * as format from "../format.js";

/** @import { DriverView } from "../types.js" */
/** @typedef {{departure: string, energy_kwh: number}} Answer */

const STORAGE_KEY = "evenwatt.answer";
const CAR_AMOUNTS_KWH = [5, 10, 20, 30, 45, 60];
const SHARES_OF_MOST = [0.15, 0.3, 0.45, 0.6, 0.8, 1];
// A departure nearer than this is more likely tomorrow's.
const LEAST_STAY_MS = 30 * format.MINUTE_MS;

/**
 * Keeps an answer on the phone. The server links no two visits of one browser.
 * @param {Answer} answer
 */
export function rememberAnswer({ departure, energy_kwh: kwh }) {
  const ms = Date.parse(departure);
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify({ sinceMidnightMs: format.toWall(ms) - format.wallMidnight(ms), kwh }));
  } catch {
    // With storage blocked, the driver answers anew each time.
  }
}

/** @returns {Answer | undefined} The last answer, moved to the next time that the clock shows its departure. */
export function lastAnswer() {
  try {
    const { sinceMidnightMs, kwh } = JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "");
    const days = [0, 1, 2].map((day) => format.fromWall(format.wallMidnight(format.nowMs()) + day * format.DAY_MS + sinceMidnightMs));
    const ms = days.find((ms) => ms > format.nowMs() + LEAST_STAY_MS);
    return ms && kwh > 0 ? { departure: format.iso(ms), energy_kwh: kwh } : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Amounts up to what the battery holds, where the site knows that. Otherwise a car's, unless the driver's last answer
 * was far from those.
 * @param {DriverView} view
 */
export function amounts({ battery }) {
  const last = lastAnswer()?.energy_kwh ?? 0;
  const isUnlikeACar = last > 60 || (last > 0 && last < 10);
  const most = battery?.room_kwh ?? (isUnlikeACar ? last / 0.6 : undefined);
  if (most === undefined) return CAR_AMOUNTS_KWH;
  const step = most > 150 ? 10 : most > 40 ? 5 : 1;
  return [...new Set(SHARES_OF_MOST.map((share) => Math.max(share === 1 ? Math.floor(most) : Math.round((share * most) / step) * step, 1)))];
}

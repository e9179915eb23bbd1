// Numbers and times as the reader writes them, always on the site's clock. "Now" is the server's, never the
// browser's: a demo runs fast, and a phone's clock may be anywhere.

import { isChinese, t } from "./text/current.js";

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

const site = { zone: "UTC", currency: "", nowMs: 0, hasPrices: true };

/** @type {Map<string, Intl.DateTimeFormat | Intl.NumberFormat>} */
const formats = new Map();
/** @type {Map<number, number>} */
const offsets = new Map();

/**
 * Takes the clock and currency from the server's latest answer.
 * @param {{now: string, timezone: string, currency: string, price_assumed?: boolean}} answer
 */
export function followSite(answer) {
  const zone = answer.timezone;
  if (zone !== site.zone || answer.currency !== site.currency || offsets.size > 5000) {
    formats.clear();
    offsets.clear();
  }
  Object.assign(site, { zone, currency: answer.currency, nowMs: Date.parse(answer.now), hasPrices: !answer.price_assumed });
  fallbackOffsetMs = Date.parse(`${answer.now.slice(0, 19)}Z`) - Math.floor(site.nowMs / 1000) * 1000;
}

// The offset that the server last wrote, for a zone that this browser does not know by name.
let fallbackOffsetMs = 0;

export const nowMs = () => site.nowMs;

/** Without a tariff, plans rest on a placeholder, and no price or cost may be shown. */
export const hasPrices = () => site.hasPrices;

/** The browser's own region decides on 12 or 24 hours and on separators, where it speaks the page's language. */
function locale() {
  const language = isChinese() ? "zh" : "en";
  return navigator.languages.find((tag) => new RegExp(`^${language}-[A-Z]{2}$`).test(tag)) ?? (isChinese() ? "zh-CN" : "en-GB");
}

/**
 * Making a format costs far more than using it.
 * @template {Intl.DateTimeFormat | Intl.NumberFormat} Format
 * @param {string} name
 * @param {() => Format} make
 */
function cached(name, make) {
  const key = isChinese() ? `zh ${name}` : name;
  if (!formats.has(key)) formats.set(key, make());
  return /** @type {Format} */ (formats.get(key));
}

/**
 * @param {number} value
 * @param {number} [decimals]
 */
export function number(value, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const format = cached(`number ${decimals}`, () => new Intl.NumberFormat(locale(), digits));
  return format.format(Math.abs(value) < 0.5 * 10 ** -decimals ? 0 : value);
}

/**
 * One decimal where it says something.
 * @param {number} value
 */
export function brief(value) {
  return number(value, Math.abs(value) >= 100 || Math.round(value * 10) % 10 === 0 ? 0 : 1);
}

/** @param {number} value */
export const kw = (value) => `${brief(value)}\u00a0kW`;
/** @param {number} value */
export const kwh = (value) => `${brief(value)}\u00a0kWh`;
/** @param {number} value */
export const amps = (value) => `${number(value)}\u00a0A`;
/** @param {number} share */
export const percent = (share) => `${number(share * 100)}%`;

/**
 * @param {number} value
 * @param {number} [mostDecimals]
 */
export function money(value, mostDecimals = 2) {
  const known = /^[A-Za-z]{3}$/.test(site.currency);
  const format = cached(`money ${mostDecimals}`, () => {
    const style = known && /** @type {const} */ ({ style: "currency", currency: site.currency, currencyDisplay: "narrowSymbol" });
    return new Intl.NumberFormat(locale(), { ...style, minimumFractionDigits: 2, maximumFractionDigits: mostDecimals });
  });
  const text = format.format(Math.abs(value) < 0.5 * 10 ** -mostDecimals ? 0 : value);
  return known || !site.currency ? text : `${text}\u00a0${site.currency}`;
}

/** @param {number} perKWh */
export const price = (perKWh) => money(perKWh, 3);

/**
 * How far the site's clock is ahead of UTC at an instant.
 * @param {number} ms
 */
function offsetMs(ms) {
  // Clocks change on a quarter of an hour.
  const quarter = Math.floor(ms / (15 * MINUTE_MS)) * 15 * MINUTE_MS;
  if (!offsets.has(quarter)) {
    try {
      const format = cached("offset", () => new Intl.DateTimeFormat("sv-SE", { timeZone: site.zone, dateStyle: "short", timeStyle: "medium" }));
      offsets.set(quarter, Date.parse(`${format.format(quarter).replace(" ", "T")}Z`) - quarter);
    } catch {
      return fallbackOffsetMs;
    }
  }
  return offsets.get(quarter) ?? 0;
}

/**
 * An instant as the site's wall clock shows it: the result, read as UTC, is the local time.
 * @param {number} ms
 */
export const toWall = (ms) => ms + offsetMs(ms);

/**
 * The instant at which the site's clock shows a time. Where clocks change, a time that comes twice or not at all
 * gives the earlier of its two readings, so that a vehicle is ready rather too soon than too late.
 * @param {number} wallMs
 */
export function fromWall(wallMs) {
  const readings = [wallMs - offsetMs(wallMs - DAY_MS), wallMs - offsetMs(wallMs + DAY_MS)];
  const real = readings.filter((ms) => toWall(ms) === wallMs);
  return Math.min(...(real.length > 0 ? real : readings));
}

/**
 * The wall-clock midnight before an instant.
 * @param {number} ms
 */
export const wallMidnight = (ms) => Math.floor(toWall(ms) / DAY_MS) * DAY_MS;

/**
 * @param {string} name
 * @param {Intl.DateTimeFormatOptions} options
 * @param {number} ms
 */
function wallText(name, options, ms) {
  return cached(name, () => new Intl.DateTimeFormat(locale(), { ...options, timeZone: "UTC" })).format(toWall(ms));
}

/** @param {number} ms */
export const clock = (ms) => wallText("clock", { timeStyle: "short" }, ms).replace(/\s/g, "\u00a0");
/** @param {number} ms */
export const weekday = (ms) => wallText("weekday", { weekday: "short" }, ms);
/** @param {number} ms */
export const date = (ms) => wallText("date", { month: "short", day: "numeric" }, ms);

/**
 * The day of an instant in words, such as "tomorrow".
 * @param {number} ms
 */
export function day(ms) {
  const ahead = (wallMidnight(ms) - wallMidnight(site.nowMs)) / DAY_MS;
  return [t().yesterday, t().today, t().tomorrow][ahead + 1] ?? (ahead > 0 && ahead < 7 ? weekday(ms) : date(ms));
}

/**
 * A time, with its day unless that is today.
 * @param {string | number} time
 */
export function when(time) {
  const ms = typeof time === "string" ? Date.parse(time) : time;
  return wallMidnight(ms) === wallMidnight(site.nowMs) ? clock(ms) : t().dayAndTime(day(ms), clock(ms));
}

/**
 * When a charge will be done. The minute is rounded up, or 14:59:59 would promise a finish by 14:59.
 * @param {string} time
 */
export const finish = (time) => when(Math.ceil(Date.parse(time) / MINUTE_MS) * MINUTE_MS);

/**
 * The value of a datetime-local field.
 * @param {number} ms
 */
export const toField = (ms) => new Date(toWall(ms)).toISOString().slice(0, 16);

/** @param {string} value What a datetime-local field holds. */
export const fromField = (value) => fromWall(Date.parse(`${value}Z`));

/** @param {number} ms */
export const iso = (ms) => new Date(ms).toISOString();

/**
 * Bounds for a datetime-local field, from today on. They hold still all day, since a browser that is handed new
 * ones drops what is half typed.
 */
export function futureRange() {
  const midnight = fromWall(wallMidnight(site.nowMs));
  return { min: toField(midnight), max: toField(midnight + 366 * DAY_MS) };
}

// The lines of a timetable: in words, and as part of a form.

import { h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../text/current.js";
import { field, iconButton } from "../widgets.js";

/** @import { Trip } from "../fleet.js" */

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

// 1 January 2024 was a Monday.
const dayName = (/** @type {string} */ day) => format.weekday(format.fromWall(Date.UTC(2024, 0, 1 + DAYS.indexOf(day), 12)));

/** @param {string} days As the server writes them, such as "mon-wed,sat". */
function eachDay(days) {
  return days.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-");
    return DAYS.slice(DAYS.indexOf(first), DAYS.indexOf(last) + 1);
  });
}

/** @param {Trip} trip */
export function tripText({ days = "mon-sun", date, at, returns, energy_kwh: kwh, soc_percent: soc }) {
  const when = date ?? days.replace(/\w+/g, dayName).replaceAll("-", "–").replaceAll(",", ", ");
  return `${when} ${at}${returns ? `–${returns}` : ""} · ${soc ? format.percent(soc / 100) : format.kwh(kwh ?? 0)}`;
}

/**
 * @param {Trip} trip What the fields start with.
 * @param {number} key Tells its fields from those of the form's other trips.
 * @param {() => void} remove
 */
export function tripFields(trip, key, remove) {
  const words = t().vehicles;
  const chosen = eachDay(trip.days ?? "mon-sun");
  const amount = { type: "number", inputmode: "decimal", min: 0, step: "any" };
  const days = () => h("div.days", { role: "group", "aria-label": words.days },
    DAYS.map((day) => h("label", {}, h("input", { type: "checkbox", name: `${day} ${key}`, checked: chosen.includes(day) }), dayName(day))));
  return h("li.trip", { key },
    trip.date === undefined ? days() : field(words.date, { name: `date ${key}`, type: "date", required: true, value: trip.date }),
    iconButton("close", words.removeTrip, { onclick: remove }),
    h("div.fields", {},
      field(words.at, { name: `at ${key}`, type: "time", required: true, value: trip.at }),
      field(words.returns, { name: `returns ${key}`, type: "time", value: trip.returns }),
      field(words.energy, { name: `energy ${key}`, ...amount, value: trip.energy_kwh }),
      field(words.soc, { name: `soc ${key}`, ...amount, max: 100, value: trip.soc_percent })));
}

/**
 * @param {(name: string) => string} value Reads the form.
 * @param {number} key
 * @returns {Trip}
 */
export function tripOf(value, key) {
  const own = (/** @type {string} */ name) => value(`${name} ${key}`);
  return {
    days: DAYS.filter(own).join(","), date: own("date"), at: own("at"), returns: own("returns"),
    energy_kwh: Number(own("energy")), soc_percent: Number(own("soc")),
  };
}

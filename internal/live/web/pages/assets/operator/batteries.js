// Each battery's state of charge and power.

import { h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../text/current.js";
import { bar } from "../widgets.js";

/** @import { Battery } from "../types.js" */

// Less than this is a battery at rest.
const IDLE_KW = 0.05;

/**
 * The best guess at what it draws.
 * @param {Battery} battery
 */
export const batteryKW = (battery) => battery.kw ?? battery.setpoint_kw ?? 0;

/** @param {Battery} battery */
function activity(battery) {
  const { soc, kw, support_kw: supportKW } = battery;
  const words = t().batteries;
  if (soc === undefined) return words.away;
  const power = batteryKW(battery);
  const doing = Math.abs(power) < IDLE_KW ? words.resting : power > 0 ? words.charging(format.kw(power)) : words.discharging(format.kw(-power));
  return [doing, kw === undefined && words.unmeasured, supportKW > 0 && words.supports(format.kw(supportKW))].filter(Boolean).join(" ");
}

/** @param {Battery[]} all */
export function batteryCard(all) {
  return all.length > 0 && h("section.card.circuits", { key: "batteries", id: "batteries" },
    h("div.heading", {}, h("h2", {}, t().batteries.title)),
    h("ul", {}, all.map((battery) => h("li.circuit", { key: battery.id, "--depth": 0 },
      h("div.heading", {}, h("h3", {}, battery.id), battery.soc !== undefined && h("b", {}, `${format.number(100 * battery.soc)}%`)),
      battery.soc !== undefined && bar(battery.soc, "good"),
      h("p.note", {}, activity(battery))))));
}

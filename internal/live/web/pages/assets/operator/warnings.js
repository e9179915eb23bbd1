// Warnings, one line for each kind, however many chargers share it.

import { h } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t, wordsFor } from "../text/current.js";

/** @import { State, Warning } from "../types.js" */

const NAMES_SHOWN = 4, DETAILS_SHOWN = 50;
const GRAVE = new Set(["overcommitted", "overloaded", "store_failed", "charger_ignores_limit"]);
// The card that tells how to connect a charger says these already.
const OF_SETUP = new Set(["chargers_unseen", "refused"]);

/**
 * @param {State} state
 * @param {boolean} besideSetup
 */
export function warnings(state, besideSetup) {
  const refused = state.refused
    .filter(({ last }) => format.nowMs() - Date.parse(last) < format.HOUR_MS)
    .map(({ id, address, reason, last }) => ({ code: "refused", subject: id, since: last, text: `${id} (${address}): ${wordsFor(t().setup, reason)}` }));
  /** @type {Map<string, Warning[]>} */
  const kinds = new Map();
  for (const warning of [...state.warnings, ...refused]) {
    if (besideSetup && OF_SETUP.has(warning.code)) continue;
    if (!kinds.get(warning.code)?.push(warning)) kinds.set(warning.code, [warning]);
  }
  return [...kinds].sort(([a], [b]) => Number(GRAVE.has(b)) - Number(GRAVE.has(a))).map(([code, alike]) => warningView(code, alike));
}

/**
 * @param {string} code
 * @param {Warning[]} alike
 */
function warningView(code, alike) {
  const subjects = [...new Set(alike.flatMap((warning) => warning.subject || []))];
  const shown = subjects.slice(0, NAMES_SHOWN).join(", ");
  const names = subjects.length > NAMES_SHOWN ? t().warnings.andMore(shown, format.number(subjects.length - NAMES_SHOWN)) : shown;
  return h("details.warning", { key: code, class: GRAVE.has(code) ? "bad" : "warn" },
    h("summary.notice", {}, icon("warning"), h("p", {}, wordsFor(t().warnings, code, names) ?? alike[0].text), h("span.note", {}, t().warnings.details)),
    h("ul", {}, alike.slice(0, DETAILS_SHOWN).map(({ since, text }) => h("li", {}, since && h("span.note", {}, format.when(since)), " ", text))));
}

// The pages' words. Each topic has a file with every language, whose shapes the type check keeps alike.

import * as backends from "./backends.js";
import * as batteries from "./batteries.js";
import * as building from "./building.js";
import * as check from "./check.js";
import * as common from "./common.js";
import * as driver from "./driver.js";
import * as fleet from "./fleet.js";
import * as history from "./history.js";
import * as limit from "./limit.js";
import * as outlet from "./outlet.js";
import * as overview from "./overview.js";
import * as reasons from "./reasons.js";
import * as setup from "./setup.js";
import * as warnings from "./warnings.js";

/** @param {"en" | "zh"} language */
const wordsIn = (language) => ({
  ...backends[language],
  ...batteries[language],
  ...building[language],
  ...check[language],
  ...common[language],
  ...driver[language],
  ...fleet[language],
  ...history[language],
  ...limit[language],
  ...outlet[language],
  ...overview[language],
  ...reasons[language],
  ...setup[language],
  ...warnings[language],
});

const [en, zh] = [wordsIn("en"), wordsIn("zh")];

const root = document.documentElement;

export const isChinese = () => root.lang.startsWith("zh");

/** The words of the page's language. */
export const t = () => (isChinese() ? zh : en);

/**
 * Puts one of the server's codes into words. It gives undefined for a code that the group does not know.
 * @param {Record<string, string | import("./group.js").Phrase>} group
 * @param {string} code
 * @param {string} [value]
 */
export function wordsFor(group, code, value = "") {
  const words = Object.hasOwn(group, code) ? group[code] : undefined;
  return typeof words === "function" ? words(value) : words;
}

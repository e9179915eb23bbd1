import { en } from "./en.js";
import { zh } from "./zh.js";

const root = document.documentElement;

export const isChinese = () => root.lang.startsWith("zh");

/** The words of the page's language. */
export const t = () => (isChinese() ? zh : en);

/**
 * Puts one of the server's codes into words. It gives undefined for a code that the group does not know.
 * @param {Record<string, string | import("./en.js").Phrase>} group
 * @param {string} code
 * @param {string} [value]
 */
export function wordsFor(group, code, value = "") {
  const words = Object.hasOwn(group, code) ? group[code] : undefined;
  return typeof words === "function" ? words(value) : words;
}

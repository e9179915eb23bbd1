// Pieces that every page uses.

import { byId, h } from "./dom.js";
import { address } from "./server.js";
import { icon } from "./icons.js";
import { isChinese, t } from "./text/current.js";

/** @param {string} name */
export function brand(name) {
  return h("span.brand", {}, h("img", { src: address("/assets/icon.svg"), alt: "", width: 28, height: 28 }), h("span", {}, name));
}

/**
 * @param {import("./icons.js").IconName} name
 * @param {string} label
 * @param {import("./dom.js").Props} props
 */
export function iconButton(name, label, props) {
  return h("button.quiet.square", { type: "button", "aria-label": label, title: label, ...props }, icon(name));
}

/**
 * The switches for language and theme.
 * @param {() => void} redraw
 */
export function preferences(redraw) {
  const root = document.documentElement;
  const dark = root.dataset.theme === "dark";
  const otherLanguage = isChinese() ? "en" : "zh-Hans";
  const switchLanguage = () => {
    remember("language", (root.lang = otherLanguage));
    redraw();
  };
  const switchTheme = () => {
    remember("theme", (root.dataset.theme = dark ? "light" : "dark"));
    redraw();
  };
  return [
    h("button.quiet", { id: "language", type: "button", lang: otherLanguage, onclick: switchLanguage }, isChinese() ? "English" : "中文"),
    iconButton(dark ? "sun" : "moon", dark ? t().lightTheme : t().darkTheme, { id: "theme", onclick: switchTheme }),
  ];
}

/**
 * @param {string} name
 * @param {string} value
 */
function remember(name, value) {
  try {
    localStorage.setItem(`evenwatt.${name}`, value);
  } catch {
    // With storage blocked, the choice lasts as long as the page.
  }
}

/**
 * A bar that repeats what the text beside it says, and so is hidden from screen readers.
 * @param {number} share
 * @param {string} [tone]
 * @param {number} [paleShare] A second amount, drawn behind the first.
 */
export function bar(share, tone, paleShare) {
  const width = (/** @type {number} */ part) => ({ "--share": Math.min(Math.max(part || 0, 0), 1).toFixed(3) });
  return h("span.bar", { class: tone, "aria-hidden": true }, paleShare ? h("span.pale", width(paleShare)) : undefined, h("span", width(share)));
}

/**
 * @param {string} label
 * @param {import("./dom.js").Props} input
 */
export function field(label, input) {
  return h("label.field", {}, h("span", {}, label), h("input", input));
}

/**
 * Pairs of a name and a value; those with no value are left out.
 * @param {[string, import("./dom.js").Content][]} pairs
 */
export function facts(pairs) {
  const known = pairs.filter(([, value]) => value);
  return h("dl.facts", {}, known.map(([name, value]) => h("div", { key: name }, h("dt", {}, name), h("dd", {}, value))));
}

/**
 * @param {"good" | "info" | "warn" | "bad"} tone
 * @param {import("./icons.js").IconName} name
 * @param {import("./dom.js").Content} text
 * @param {import("./dom.js").Content} [action]
 */
export function notice(tone, name, text, action) {
  return h("div.notice", { class: tone }, icon(name), h("p", {}, text), action);
}

let toastTimer = 0;

/**
 * Shows a line for a few seconds, and has screen readers say it.
 * @param {string} text
 */
export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), 6000);
}

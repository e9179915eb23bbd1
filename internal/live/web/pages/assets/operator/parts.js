// Pieces that several of the operator's pages use.

import { h } from "../dom.js";
import { icon } from "../icons.js";
import { store } from "./store.js";

/** @import { Content, Props } from "../dom.js" */

/**
 * One large number.
 * @param {{label: string, value: string, unit?: string, note?: Content, tone?: string}} parts
 */
export function figure({ label, value, unit, note, tone }) {
  return h("div.card.figure", {},
    h("dt", {}, label),
    h("dd.value", { class: tone }, value, unit && [" ", h("small", {}, unit)]),
    h("dd.note", {}, note));
}

/**
 * A button that changes something, and so rests while another change is under way.
 * @param {string} label
 * @param {import("../icons.js").IconName | undefined} name
 * @param {Props} props
 */
export function actionButton(label, name, props) {
  return h("button", { type: "button", "aria-disabled": store.busy, ...props }, name && icon(name), label);
}

/**
 * A row of buttons of which one is chosen.
 * @template {string} Choice
 * @param {string} label
 * @param {[Choice, Content][]} options
 * @param {Choice} chosen
 * @param {(choice: Choice) => void} choose
 */
export function choices(label, options, chosen, choose) {
  const press = (/** @type {Choice} */ choice) => {
    choose(choice);
    store.redraw();
  };
  return h("div.choices", { role: "group", "aria-label": label },
    options.map(([choice, text]) => h("button", { key: choice, name: choice, type: "button", "aria-pressed": choice === chosen, onclick: () => press(choice) }, text)));
}

/**
 * @template Row
 * @param {string} label
 * @param {Row[]} rows
 * @param {[heading: string, classes: string, cell: (row: Row) => Content][]} columns Class "text" aligns to the
 *   start, and "wide" leaves a column out on a phone.
 */
export function table(label, rows, columns) {
  return h("div.scroll", { role: "region", "aria-label": label, tabindex: 0 },
    h("table", {},
      h("thead", {}, h("tr", {}, columns.map(([heading, classes]) => h("th", { scope: "col", class: classes }, heading)))),
      h("tbody", {}, rows.map((row) => h("tr", {}, columns.map(([, classes, cell]) => h("td", { class: classes }, cell(row))))))));
}

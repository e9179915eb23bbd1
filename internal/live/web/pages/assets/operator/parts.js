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
 * A button that changes something, or leads to a form that does. A read-only login gets none.
 * @param {string} label
 * @param {import("../icons.js").IconName | undefined} name
 * @param {Props & {onclick?: () => unknown}} props
 */
export function actionButton(label, name, props) {
  // The second half of a double click is not a second wish.
  const onclick = (/** @type {MouseEvent} */ event) => (store.pending > 0 && event.detail > 1 ? event.preventDefault() : void props.onclick?.());
  return !store.readOnly && h("button", { type: "button", ...props, onclick }, name && icon(name), label);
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
 * Class "text" aligns to the start, and "wide" leaves a column out on a phone.
 * @template Row
 * @typedef {[heading: string, classes: string, cell: (row: Row) => Content]} Column
 */

/**
 * @template Row
 * @param {string} label
 * @param {Row[]} rows
 * @param {Column<Row>[]} columns
 */
export function table(label, rows, columns) {
  return h("div.scroll", { role: "region", "aria-label": label, tabindex: 0 },
    h("table", {},
      h("thead", {}, h("tr", {}, columns.map(([heading, classes]) => h("th", { scope: "col", class: classes }, heading)))),
      h("tbody", {}, rows.map((row) => h("tr", {}, columns.map(([, classes, cell]) => h("td", { class: classes }, cell(row))))))));
}

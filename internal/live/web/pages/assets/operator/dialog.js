// One dialog at a time. The browser's own element keeps the focus inside it, and gives it back afterwards.

import { byId, h, render } from "../dom.js";
import { t } from "../text/current.js";
import { iconButton } from "../widgets.js";
import { act, store } from "./store.js";

/** @typedef {(state: import("../types.js").State) => {title: string, content: import("../dom.js").Content[]} | undefined} Dialog */

/** @type {Dialog | undefined} */
let shown;
let outcome = { problem: "", success: "" };

/** @param {Dialog | undefined} dialog */
export function showDialog(dialog) {
  shown = dialog;
  outcome = { problem: "", success: "" };
  store.redraw();
}

/**
 * Runs an action and tells its outcome inside the dialog, since the page behind is out of reach.
 * @param {() => Promise<unknown>} action
 * @param {string} [success]
 */
export async function actInDialog(action, success = "") {
  const mine = (outcome = { problem: "", success: "" });
  const worked = await act(action, (problem) => (mine.problem = problem));
  if (worked) mine.success = success;
  return worked;
}

/** @param {import("../types.js").State} state */
export function drawDialog(state) {
  const element = /** @type {HTMLDialogElement} */ (byId("dialog"));
  const dialog = shown?.(state);
  if (!dialog) {
    element.close();
    render(element);
    return;
  }
  const drawn = shown;
  const close = () => showDialog(undefined);
  render(element,
    h("div", {},
      h("div.heading", {}, h("h2", { id: "dialog-title" }, dialog.title), iconButton("close", t().close, { id: "close", onclick: close })),
      ...dialog.content,
      h("p.problem.outcome", { role: "alert" }, outcome.problem),
      h("p.outcome", { role: "status" }, outcome.success)));
  element.oncancel = close;
  // A browser may close a dialog without asking.
  element.onclose = () => element.open || shown !== drawn || close();
  if (!element.open) element.showModal();
}

// A request that was there before the driver scanned. It is shown first, so that nobody replaces it unawares.

import { h } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t } from "../text/current.js";
import { headline } from "./answer.js";

/** @import { Request } from "../types.js" */

/** @param {Omit<Request, "source">} request */
export function requestText({ departure, energy_kwh: kwh }) {
  const words = t().driver;
  if (!departure) return format.kwh(kwh ?? 0);
  return kwh ? words.amountBy(format.kwh(kwh), format.when(departure)) : words.leavesAt(format.when(departure));
}

/**
 * @param {Request} request
 * @param {{follow: () => void, change: () => void}} page
 */
export function preset(request, { follow, change }) {
  const words = t().driver;
  return h("div.column", { key: "preset" },
    h("section.card.message", { id: "preset" }, headline("good", "clock", requestText(request), `${t().setBy[request.source]} ${words.nothingToDo}`)),
    h("div.actions", {},
      h("button.primary", { id: "follow", type: "button", onclick: follow }, icon("check"), words.follow),
      h("button", { id: "change", type: "button", onclick: change }, icon("clock"), words.change)));
}

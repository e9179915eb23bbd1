// What the site has learnt of its drivers, and a way to forget one.

import { h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../text/current.js";
import { field, toast } from "../widgets.js";
import { Resource, act, api, store } from "./store.js";

/** @type {Resource<{visits: number, drivers: number, keep_days: number, service_percent: number, estimated_percent?: number}>} */
const resource = new Resource(10000);

export function habitsCard() {
  const words = t().habits;
  const known = resource.read("/habits");
  return known && h("section.card.setup", { id: "habits" },
    h("h2", {}, words.title),
    h("p", {}, words.known(format.number(known.visits), format.number(known.drivers), format.number(known.keep_days))),
    h("p", {}, known.service_percent < 100 ? words.service(String(known.service_percent)) : words.fullService),
    known.estimated_percent !== undefined && h("p.note", {}, words.estimated(String(known.estimated_percent))),
    !store.readOnly && known.drivers > 0 && h("form", { onsubmit: forget },
      field(words.driver, { name: "driver", required: true, maxlength: 255, autocomplete: "off" }),
      h("div.buttons", {}, h("button", { id: "forget", type: "submit" }, words.forget))));
}

/** @param {SubmitEvent} event */
function forget(event) {
  event.preventDefault();
  const form = /** @type {HTMLFormElement} */ (event.currentTarget);
  const driver = new FormData(form).get("driver");
  void act(async () => {
    const { visits } = /** @type {{visits: number}} */ (await api("POST", "/habits/forget", { driver }));
    toast(visits > 0 ? t().habits.forgotten(format.number(visits)) : t().habits.unknown);
    form.reset();
  });
}

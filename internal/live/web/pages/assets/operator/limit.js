// The temporary limit.

import { h, onSubmit } from "../dom.js";
import * as format from "../format.js";
import { t } from "../text/current.js";
import { field, notice, toast } from "../widgets.js";
import { actInDialog, showDialog } from "./dialog.js";
import { actionButton } from "./parts.js";
import { act, api } from "./store.js";

/** @import { State } from "../types.js" */

/** @param {State} state */
export function limitNotice({ temporary_limit: limit }) {
  if (!limit) return undefined;
  const words = t().limit;
  const [kw, until] = [format.kw(limit.kw), format.when(limit.until)];
  const text = Date.parse(limit.from) > format.nowMs() ? words.toCome(kw, format.when(limit.from), until) : words.inForce(kw, until);
  const lift = async () => (await act(() => api("DELETE", "/limit"))) && toast(words.lifted);
  return notice("warn", "limit", text, actionButton(words.lift, undefined, { id: "lift-limit", onclick: lift }));
}

/** @param {State} state */
export function limitButton(state) {
  return actionButton(t().limit.open, "limit", { id: "open-limit", onclick: () => openLimit(state) });
}

/** @param {State} state */
function openLimit({ temporary_limit: limit, base_kw: baseKW, charging_kw: chargingKW }) {
  const kw = limit?.kw ?? Math.max(0, Math.round(baseKW + chargingKW / 2));
  const from = limit && Date.parse(limit.from) > format.nowMs() ? format.toField(Date.parse(limit.from)) : "";
  const until = format.toField(limit ? Date.parse(limit.until) : Math.ceil(format.nowMs() / format.HOUR_MS + 3) * format.HOUR_MS);
  const submit = onSubmit(async (value) => {
    const time = (/** @type {string} */ name) => (value(name) ? format.iso(format.fromField(value(name))) : undefined);
    if (await actInDialog(() => api("PUT", "/limit", { kw: Number(value("kw")), from: time("from"), until: time("until") }))) showDialog(undefined);
  });
  showDialog(() => {
    const words = t().limit;
    const form = h("form", { onsubmit: submit },
      field(words.power, { name: "kw", type: "number", inputmode: "decimal", min: 0, step: "any", required: true, autofocus: true, value: kw }),
      field(words.from, { name: "from", type: "datetime-local", value: from, ...format.futureRange() }),
      field(words.until, { name: "until", type: "datetime-local", required: true, value: until, ...format.futureRange() }),
      actionButton(words.set, undefined, { type: "submit", class: "primary" }));
    return { title: words.title, content: [h("p", {}, words.about), form] };
  });
}

// The site now.

import { fallsShort } from "../charge.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../text/current.js";
import { notice } from "../widgets.js";
import { batteryCard, batteryKW } from "./batteries.js";
import { circuits, loadTone } from "./circuits.js";
import { limitNotice } from "./limit.js";
import { outletList } from "./list.js";
import { isCharging, plugIn } from "./outlet.js";
import { actionButton, figure } from "./parts.js";
import { connectCard, refusedCard } from "./setup.js";
import { act, store } from "./store.js";
import { nextPrice, timelineCard } from "./timeline.js";
import { warnings } from "./warnings.js";

/** @import { State } from "../types.js" */

// On a phone the chargers come first, or they would begin two screens down.
const phone = matchMedia("(max-width: 48rem)");
phone.addEventListener("change", () => store.redraw());

/** @param {State} state */
export function overviewPage(state) {
  if (state.outlets.every((outlet) => outlet.status === "unseen")) return [connectCard(state, t().setup.first), refusedCard(state), ...warnings(state, true)];
  const [charts, chargers] = [h("div.split", { key: "charts" }, timelineCard(state), circuits(state.circuits)), outletList(state.outlets)];
  return [
    h("div.stack", {},
      state.demo && notice("info", "play", t().demo.about, actionButton(t().demo.plugIn, "plug", { id: "plug-in", class: "primary", onclick: () => act(() => plugIn()) })),
      limitNotice(state),
      warnings(state, false)),
    h("dl.figures", {}, loadFigure(state), vehiclesFigure(state), priceFigure(state),
      figure({ label: t().figures.peak, value: format.brief(state.month_peak_kw), unit: "kW", note: t().figures.peakAbout })),
    batteryCard(state.batteries ?? []),
    ...(phone.matches ? [chargers, charts] : [charts, chargers]),
  ];
}

/** @param {State} state */
function loadFigure({ charging_kw: charging, base_kw: base, limit_kw: limit, batteries = [] }) {
  const words = t().figures;
  const stored = batteries.reduce((sum, battery) => sum + batteryKW(battery), 0);
  const alone = charging > 0 ? words.allCharging : words.noCharging;
  const split = (base > 0 ? words.split : words.splitSolar)(format.kw(charging), format.kw(Math.abs(base)));
  return figure({
    label: words.load,
    value: format.brief(charging + base + stored),
    unit: limit === undefined ? "kW" : t().of("", format.kw(limit)),
    tone: limit !== undefined && loadTone(charging + base + stored, limit) === "bad" ? "bad" : undefined,
    note: [base === 0 ? alone : split, stored !== 0 && t().batteries.part(format.kw(stored))].filter(Boolean).join(" · "),
  });
}

/** @param {State} state */
function vehiclesFigure({ outlets }) {
  const words = t().figures;
  const sessions = outlets.flatMap((outlet) => outlet.session ?? []);
  const short = sessions.filter(fallsShort).length;
  // Only a vehicle that has asked for something, and is planned to get it, is on track.
  const onTrack = sessions.filter((session) => session.request && !fallsShort(session) && (session.progress.finish || session.progress.reason === "done")).length;
  const outlook = short > 0 ? h("span.short", {}, words.short(format.number(short))) : onTrack > 0 && words.onTime(format.number(onTrack));
  return figure({
    label: words.vehicles,
    value: format.number(sessions.length),
    unit: words.pluggedIn,
    note: sessions.length > 0 && [words.charging(format.number(outlets.filter(isCharging).length)), outlook && " · ", outlook],
  });
}

/** @param {State} state */
function priceFigure({ price_per_kwh: price }) {
  const words = t().figures;
  if (!format.hasPrices()) return figure({ label: words.price, value: "–", note: words.noTariff });
  const next = nextPrice(price);
  const note = next ? words.priceThen(format.price(next.price_per_kwh), format.when(next.start)) : words.priceSteady;
  return figure({ label: words.price, value: format.price(price), unit: t().perKWh, note });
}

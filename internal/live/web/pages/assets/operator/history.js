// Finished sessions, and what they saved against uncontrolled charging.

import { h } from "../dom.js";
import * as format from "../format.js";
import { icon } from "../icons.js";
import { t } from "../text/current.js";
import { choices, figure, table } from "./parts.js";
import { Resource, outletName, store } from "./store.js";

/** @import { Sessions } from "../types.js" */

const PAGE_ROWS = 50;
const PERIODS = /** @type {const} */ (["today", "week", "month", "lastMonth", "all"]);

/** @type {Resource<Sessions>} */
const resource = new Resource(10_000);
/** @type {(typeof PERIODS)[number]} */
let period = "week";
let offset = 0;
/** @type {"session" | "vehicle" | "tag"} */
let view = "session";
/** @type {Record<"vehicle" | "tag", Resource<{groups: import("../fleet.js").Group[]}>>} */
const grouped = { vehicle: new Resource(10_000), tag: new Resource(10_000) };

/** The chosen period as a query, with days and months as the site counts them. */
function periodQuery() {
  const today = new Date(format.wallMidnight(format.nowMs()));
  const month = (/** @type {number} */ back) => Date.UTC(today.getUTCFullYear(), today.getUTCMonth() - back);
  const edges = { today: [+today], week: [+today - 6 * format.DAY_MS], month: [month(0)], lastMonth: [month(1), month(0)], all: [] }[period];
  return new URLSearchParams(edges.map((wall, i) => [i === 0 ? "from" : "to", format.iso(format.fromWall(wall))]));
}

export function historyPage() {
  const words = t().history;
  const query = periodQuery();
  const sessions = resource.read(`/sessions?limit=${PAGE_ROWS}&offset=${offset}&${query}`);
  const choose = (/** @type {typeof period} */ choice) => ([period, offset] = [choice, 0]);
  return [
    h("div.heading", {},
      choices(words.period, PERIODS.map((name) => [name, words[name]]), period, choose),
      h("a.button", { id: "export", href: `api/v1/export?${query}`, download: true }, icon("download"), words.export)),
    sessions && totals(sessions.totals),
    // These wait for the totals, which would otherwise push them from under the pointer.
    sessions && choices(words.view, [["session", words.bySession], ["vehicle", words.byVehicle], ["tag", words.byTag]], view, (choice) => (view = choice)),
    (view === "session" ? sessions && list(sessions) : groups(view, query)) ?? h("p.empty", {}, t().loading),
    h("p.note", {}, format.hasPrices() ? words.method : words.noTariff),
  ];
}

/** @param {Sessions["totals"]} totals */
function totals({ sessions, delivered_kwh: kwh, cost, uncontrolled_cost: uncontrolled }) {
  const words = t().history;
  const saved = uncontrolled - cost;
  return h("dl.figures", {},
    format.hasPrices() && figure({
      label: words.saved, value: format.money(saved), tone: saved > 0 ? "good" : undefined,
      note: uncontrolled > 0 && words.against(format.percent(saved / uncontrolled), format.money(uncontrolled)),
    }),
    format.hasPrices() && figure({ label: words.cost, value: format.money(cost), note: kwh > 0 && words.mean(format.price(cost / kwh)) }),
    figure({ label: words.energy, value: format.brief(kwh), unit: "kWh", note: sessions > 0 && words.each(format.kwh(kwh / sessions)) }),
    figure({ label: words.sessions, value: format.number(sessions) }));
}

/** @returns {import("./parts.js").Column<{cost: number, uncontrolled_cost: number}>[]} */
function moneyColumns() {
  const words = t().history;
  return !format.hasPrices() ? [] : [
    [words.cost, "", ({ cost }) => format.money(cost)],
    [words.saved, "wide", ({ cost, uncontrolled_cost: uncontrolled }) => format.money(uncontrolled - cost)],
  ];
}

/**
 * @param {"vehicle" | "tag"} by
 * @param {URLSearchParams} query
 */
function groups(by, query) {
  const words = t().history;
  const all = grouped[by].read(`/totals?by=${by}&limit=10000&${query}`)?.groups;
  if (all?.length === 0) return h("p.card.empty", {}, words.nothing);
  const title = by === "vehicle" ? t().vehicles.vehicle : t().outlet.tag;
  return all && h("section.card", {},
    table(title, all, [
      [title, "text", ({ key, name }) => [key || words.nobody, " ", h("span.note", {}, name)]],
      [words.count, "wide", ({ sessions }) => format.number(sessions)],
      [words.energy, "", ({ delivered_kwh: kwh }) => format.kwh(kwh)],
      ...moneyColumns(),
    ]));
}

/** @param {Sessions} sessions */
function list({ finished, totals }) {
  const words = t().history;
  if (totals.sessions === 0) return h("p.card.empty", {}, words.nothing);
  const dated = (/** @type {string} */ time) => `${format.date(Date.parse(time))} ${format.clock(Date.parse(time))}`;
  /** @type {(label: string, rows: number) => import("../dom.js").View} */
  const pageButton = (label, rows) => {
    const turn = () => {
      offset += rows;
      store.redraw();
    };
    return h("button", { type: "button", disabled: offset + rows < 0 || offset + rows >= totals.sessions, onclick: turn }, label);
  };
  return h("section.card", {},
    table(words.sessions, finished, [
      [words.charger, "text", (session) => outletName(session).replaceAll(" ", "\u00a0")],
      [words.who, "text wide", (session) => session.vehicle ?? session.tag],
      [words.arrived, "text", (session) => dated(session.started)],
      [words.left, "text wide", (session) => session.ended && dated(session.ended)],
      [words.requested, "wide", ({ request }) => (request?.energy_kwh ? format.kwh(request.energy_kwh) : "–")],
      [words.energy, "", ({ delivered_kwh: kwh, doubtful_kwh: doubtful }) =>
        [format.kwh(kwh), doubtful ? h("div.note.problem", { title: t().outlet.doubt(format.kwh(doubtful)) }, words.inDoubt(format.kwh(doubtful))) : undefined]],
      ...moneyColumns(),
    ]),
    totals.sessions > PAGE_ROWS && h("div.buttons.more", {},
      pageButton(words.newer, -PAGE_ROWS),
      pageButton(words.older, PAGE_ROWS),
      h("span.note", {}, t().of(`${format.number(offset + 1)}–${format.number(offset + finished.length)}`, format.number(totals.sessions)))));
}

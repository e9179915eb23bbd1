// For the installer: each meter's live readings with what its check has found, and the record of §14a signals.

import { h } from "../dom.js";
import * as format from "../format.js";
import { t, wordsFor } from "../text/current.js";
import { notice } from "../widgets.js";
import { table } from "./parts.js";
import { Resource } from "./store.js";

/** @import { State } from "../types.js" */
/** @import { MeterView, Section14a } from "../building.js" */

const SHOWN_RECORDS = 20;

/** @type {Resource<{meters: MeterView[]}>} */
const meters = new Resource(900);
/** @type {Resource<Section14a>} */
const section14a = new Resource(5000);

/** @param {State} state */
export function buildingCards(state) {
  return [...(meters.read("/meters")?.meters ?? []).map((meter) => meterCard(meter, state.lines)), dimmingCard()];
}

/**
 * @param {MeterView} meter
 * @param {number} lines
 */
function meterCard(meter, lines) {
  const words = t().meters;
  const title = meter.circuit ? words.onCircuit(meter.circuit) : meter.id === "solar" ? words.solar : words.grid;
  return h("section.card.setup.meter", { key: meter.id, "data-meter": meter.id },
    h("div.heading", {}, h("h2", {}, title), meter.model && h("code", {}, meter.model)),
    meter.stale && notice("bad", "warning", [meter.reading ? words.silentSince(format.when(meter.reading.at)) : words.neverRead, meter.problem && [h("br", {}), h("code", {}, meter.problem)]]),
    !meter.stale && [checkNotice(meter), readings(meter, title, lines)]);
}

/** @param {MeterView} meter */
function checkNotice({ id, check, check_lines: lines = "", check_factor: factor = 0 }) {
  const words = t().meterChecks;
  if (check === "pending") return id !== "solar" && notice("info", "plug", words.pending);
  if (check === "confirmed") return notice("good", "check", words.confirmed);
  return notice("bad", "warning", wordsFor(words, check, check === "wrong_scale" ? format.number(factor, factor < 10 ? 2 : 0) : lines));
}

/**
 * @param {MeterView} meter
 * @param {string} title
 * @param {number} lines
 */
function readings({ id, reading }, title, lines) {
  if (!reading) return undefined;
  const words = t().meters;
  const { amps, line_kw: lineKW } = reading;
  /** @type {{name: string, kw?: number, amps?: number}[]} */
  const rows = [...(amps ?? []).slice(0, lines).map((current, line) => ({ name: `L${line + 1}`, amps: current, kw: lineKW?.[line] })), { name: words.total, kw: reading.kw }];
  if (reading.other_kw !== undefined) rows.push({ name: words.withoutChargers, kw: reading.other_kw });
  const shown = (/** @type {number | undefined} */ value, /** @type {number} */ decimals, /** @type {string} */ unit) =>
    (value === undefined ? "" : `${format.number(value, decimals)}\u00a0${unit}`);
  return [
    table(title, rows, [
      [words.line, "text", (row) => row.name],
      [words.current, "", (row) => shown(row.amps, 1, "A")],
      [words.power, "", (row) => shown(row.kw, 2, "kW")],
    ]),
    h("p.note", {}, id === "solar" ? words.productionIsPositive : words.exportIsNegative),
  ];
}

function dimmingCard() {
  const words = t().dimming;
  const signal = section14a.read("/section-14a");
  if (!signal || (!signal.configured && signal.records.length === 0)) return undefined;
  return h("section.card.setup", { id: "section-14a" },
    h("h2", {}, words.title),
    h("p", {}, words.keeps(format.kw(signal.kw))),
    signal.records.length === 0 ? h("p.note", {}, words.none) : table(words.title, signal.records.slice(0, SHOWN_RECORDS), [
      [words.from, "text", ({ from }) => format.when(from)],
      [words.until, "text", ({ until }) => (until ? format.when(until) : words.lasts)],
      [words.by, "text wide", ({ inputs }) => inputs.map((input) => wordsFor(t().dimmingInputs, input) ?? input).join(", ")],
      [words.limit, "", ({ kw }) => format.kw(kw)],
      [words.metAfter, "wide", ({ from, met_at: met }) => (met ? `${format.number((Date.parse(met) - Date.parse(from)) / 1000)}\u00a0s` : "–")],
      [words.highest, "", ({ highest_kw: kw }) => (kw === undefined ? "–" : format.kw(kw))],
    ]));
}

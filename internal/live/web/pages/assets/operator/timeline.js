// The chart's card: legend, read-out, and the same numbers as a table.

import { h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../text/current.js";
import { Chart } from "./chart.js";
import { limitButton, outsideLimits } from "./limit.js";
import { table } from "./parts.js";
import { Resource, store } from "./store.js";

/** @import { Interval, State, Timeline } from "../types.js" */

// The chart spans these hours at least, and more where a vehicle stays or a limit starts beyond them.
const PAST_HOURS = 12, LEAST_HOURS_AHEAD = 18;

/** @type {Resource<Timeline>} */
const resource = new Resource(2500);
/** @type {Timeline | undefined} */
let timeline;
/** @type {Interval[]} */
let intervals = [];
/** @type {Interval | undefined} */
let pointed;
/** @type {Chart | undefined} */
let chart;
let tableOpen = false;

function refresh() {
  const latest = resource.read(`/timeline?past_hours=${PAST_HOURS}`);
  if (!latest || latest === timeline) return;
  timeline = latest;
  const departures = (store.state?.outlets ?? []).map(({ session }) => Date.parse(session?.request?.departure ?? "") || 0);
  const limitStarts = outsideLimits(store.state).map(({ from }) => Date.parse(from ?? "") + format.HOUR_MS || 0);
  const end = Math.max(format.nowMs() + LEAST_HOURS_AHEAD * format.HOUR_MS, ...departures, ...limitStarts);
  intervals = [...latest.past, ...latest.plan.filter((interval) => Date.parse(interval.start) < end)];
}

/**
 * The first interval to come that has another price.
 * @param {number} price
 */
export function nextPrice(price) {
  refresh();
  return timeline?.plan.find((interval) => Date.parse(interval.start) > format.nowMs() && Math.abs(interval.price_per_kwh - price) >= 0.0005);
}

/** @param {State} state */
export function timelineCard(state) {
  refresh();
  const words = t().chart;
  const hasBuilding = intervals.some((interval) => interval.base_kw !== 0);
  /** @type {[string, string, (interval: Interval) => string][]} */
  const columns = [
    [words.time, "text", (interval) => format.when(interval.start)],
    [words.charged, "", (interval) => format.kw(interval.charging_kw)],
    [words.building, "", (interval) => format.kw(interval.base_kw)],
    [words.limit, "", (interval) => (interval.limit_kw === undefined ? "–" : format.kw(interval.limit_kw))],
    [words.price, "", (interval) => format.price(interval.price_per_kwh)],
  ];
  if (!format.hasPrices()) columns.pop();
  if (!hasBuilding) columns.splice(2, 1);
  const readOut = (/** @type {Interval} */ interval) => columns.map(([name, , text], i) => (i === 0 ? "" : `${name} `) + text(interval)).join(" · ");
  const toggleTable = (/** @type {Event} */ event) => {
    tableOpen = /** @type {HTMLDetailsElement} */ (event.target).open;
    store.redraw();
  };
  return h("section.card", {},
    h("div.heading", {}, h("h2", {}, words.title), limitButton(state)),
    h("div.chart", {},
      pointed && h("p.pointed", { "aria-hidden": true }, readOut(pointed)),
      h("div.plot", { id: "plot", own: true, role: "img", "aria-label": words.about }),
      h("ul.legend", { "aria-hidden": true },
        h("li", {}, words.charged), h("li.planned", {}, words.planned), hasBuilding && h("li.building", {}, words.building),
        h("li.limit", {}, words.limit), format.hasPrices() && h("li.price", {}, words.price)),
      h("details", { ontoggle: toggleTable }, h("summary.note", {}, words.asTable), tableOpen && table(words.title, intervals, columns))));
}

/** Keeps the chart in step with the page, once that is drawn. */
export function drawChart() {
  const element = document.getElementById("plot");
  if (chart && chart.element !== element) {
    chart.destroy();
    chart = pointed = undefined;
  }
  if (!element) return;
  chart ??= new Chart(element, (interval) => {
    if (interval !== pointed) store.redraw();
    pointed = interval;
  });
  chart.show(intervals, outsideLimits(store.state));
}

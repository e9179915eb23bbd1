// The past and the plan on one chart: load against its limit above, the price in a strip below.

import * as format from "../format.js";
import { t } from "../text/current.js";
import { drawSpans } from "./spans.js";

/** @import { Interval } from "../types.js" */
/** @import { OutsideLimit } from "../building.js" */
/** @import Plot from "uplot" */

// A script before this one defines it.
const { uPlot } = globalThis;

const HEIGHT_PX = 290;
// Shares of the height: the price strip, and the gap above it.
const PRICE_SHARE = 0.16, GAP_SHARE = 0.09;

/** @param {string} name */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

export class Chart {
  /** @type {Interval[]} */
  #intervals = [];
  /** @type {OutsideLimit[]} */
  #limits = [];
  #lowestKW = 0;
  #plot;
  #look = "";
  #resizing;

  /**
   * @param {HTMLElement} element
   * @param {(interval: Interval | undefined) => void} point Is told what the pointer is on.
   */
  constructor(element, point) {
    this.element = element;
    this.#plot = new uPlot(this.#options(point), [[], [], [], [], []], element);
    this.#resizing = new ResizeObserver(() => this.#plot.setSize({ width: element.clientWidth, height: HEIGHT_PX }));
    this.#resizing.observe(element);
  }

  destroy() {
    this.#resizing.disconnect();
    this.#plot.destroy();
  }

  /**
   * @param {Interval[]} intervals
   * @param {OutsideLimit[]} limits
   */
  show(intervals, limits) {
    const { dataset, lang } = document.documentElement;
    const look = `${dataset.theme} ${lang} ${Math.floor(format.nowMs() / format.MINUTE_MS)} ${JSON.stringify(limits)}`;
    if (intervals === this.#intervals && look === this.#look) return;
    this.#intervals = intervals;
    this.#limits = limits;
    this.#look = look;
    this.#plot.setData(columns(intervals));
  }

  /**
   * @param {(interval: Interval | undefined) => void} point
   * @returns {Plot.Options}
   */
  #options(point) {
    const steps = { paths: uPlot.paths.stepped?.({ align: 1 }), points: { show: false } };
    const font = `12px ${getComputedStyle(this.element).fontFamily}`;
    const axis = { font, stroke: () => colour("muted"), ticks: { show: false }, grid: { show: false }, gap: 6 };
    return {
      width: this.element.clientWidth,
      height: HEIGHT_PX,
      padding: [22, 4, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: { x: { time: false }, y: { range: () => this.#powerRange() }, price: { range: (_, low, high) => priceRange(low, high) } },
      series: [
        {},
        { ...steps, width: 0, fill: () => `${colour("building")}77` },
        { ...steps, stroke: "transparent" },
        { ...steps, width: 1.5, dash: [5 * devicePixelRatio, 4 * devicePixelRatio], stroke: () => colour("bad") },
        { ...steps, width: 1.5, scale: "price", stroke: () => colour("warn-fill"), fill: () => `${colour("warn-fill")}2e`, fillTo: (plot) => plot.scales.price.min ?? 0 },
      ],
      bands: [{ series: [2, 1], fill: pastAndPlanFill }],
      axes: [
        { ...axis, size: 30, splits: (plot, _, from, to) => hourMarks(from, to, plot.width), values: (_, marks) => marks.map(hourLabel) },
        {
          ...axis, size: 58, space: 44, grid: { stroke: () => colour("line"), width: 1, filter: (_, marks) => this.#powerMarks(marks) },
          filter: (_, marks) => this.#powerMarks(marks), values: (_, marks) => marks.map((kw) => (kw === null ? "" : format.kw(kw))),
        },
      ],
      hooks: {
        draw: [(plot) => drawSpans(plot, this.#limits, colour), (plot) => annotate(plot, this.#intervals)],
        setCursor: [(plot) => point(this.#intervalAt(plot))],
      },
    };
  }

  /** @returns {Plot.Range.MinMax} */
  #powerRange() {
    let low = 0, load = 1, limit = 0;
    for (const interval of this.#intervals) {
      low = Math.min(low, interval.base_kw);
      load = Math.max(load, interval.base_kw + interval.charging_kw);
      limit = Math.max(limit, interval.limit_kw ?? 0);
    }
    // A limit far above the load would flatten it, so it is left off the top.
    const high = 1.06 * (limit > 5 * load && load > 1 ? load : Math.max(load, limit));
    this.#lowestKW = low;
    return [format.hasPrices() ? high - (high - low) / (1 - PRICE_SHARE - GAP_SHARE) : low, high];
  }

  /** @param {number[]} marks */
  #powerMarks(marks) {
    return marks.map((kw) => (kw < this.#lowestKW ? null : kw));
  }

  /** @param {Plot} plot */
  #intervalAt(plot) {
    const left = plot.cursor.left ?? -1;
    const ms = plot.posToVal(left, "x");
    return left < 0 ? undefined : this.#intervals.find((interval) => Date.parse(interval.start) <= ms && ms < Date.parse(interval.end));
  }
}

/**
 * Time, building load, total load, limit and price. Each run of intervals gets a closing point, and a gap follows
 * it: time in which the controller did not run stays blank.
 * @param {Interval[]} intervals
 * @returns {Plot.AlignedData}
 */
function columns(intervals) {
  const rows = intervals.flatMap((interval, i) => {
    const values = [interval.base_kw, interval.base_kw + interval.charging_kw, interval.limit_kw ?? null, format.hasPrices() ? interval.price_per_kwh : null];
    const [start, end] = [Date.parse(interval.start), Date.parse(interval.end)];
    if (Date.parse(intervals[i + 1]?.start) <= end) return [[start, ...values]];
    return [[start, ...values], [end - 1, ...values], [end, null, null, null, null]];
  });
  return /** @type {Plot.AlignedData} */ ([0, 1, 2, 3, 4].map((column) => rows.map((row) => row[column])));
}

/**
 * @param {number | null} low
 * @param {number | null} high
 * @returns {Plot.Range.MinMax}
 */
function priceRange(low, high) {
  const floor = Math.min(0, low ?? 0);
  return [floor, floor + (Math.max(high ?? 0, floor + 0.01) - floor) / PRICE_SHARE];
}

/** @param {Plot} plot */
function pastAndPlanFill(plot) {
  const { left, width } = plot.bbox;
  const now = Math.min(Math.max((plot.valToPos(format.nowMs(), "x", true) - left) / width || 0, 0), 1);
  const fill = plot.ctx.createLinearGradient(left, 0, left + width, 0);
  fill.addColorStop(now, colour("good-fill"));
  fill.addColorStop(now, `${colour("good-fill")}6b`);
  return fill;
}

/**
 * Draws the line of the present, and the highest price beside its strip.
 * @param {Plot} plot
 * @param {Interval[]} intervals
 */
function annotate(plot, intervals) {
  if (intervals.length === 0) return;
  const { ctx, bbox } = plot;
  const px = uPlot.pxRatio;
  const x = plot.valToPos(format.nowMs(), "x", true);
  const dearest = Math.max(...intervals.map((interval) => interval.price_per_kwh));
  ctx.save();
  ctx.font = `${12 * px}px ${getComputedStyle(document.body).fontFamily}`;
  ctx.textBaseline = "middle";
  ctx.textAlign = "right";
  ctx.fillStyle = colour("warn");
  if (format.hasPrices()) ctx.fillText(format.money(dearest), bbox.left - 6 * px, plot.valToPos(dearest, "price", true) + 4 * px);
  ctx.textAlign = "center";
  ctx.fillStyle = colour("text");
  ctx.fillRect(Math.round(x), bbox.top - 4 * px, px, bbox.height + 4 * px);
  ctx.fillText(t().chart.now, x, bbox.top - 13 * px);
  ctx.restore();
}

/**
 * Whole hours of the site's clock, as many as fit.
 * @param {number} fromMs
 * @param {number} toMs
 * @param {number} widthPx
 */
function hourMarks(fromMs, toMs, widthPx) {
  const hoursPerLabel = ((toMs - fromMs) / format.HOUR_MS) * (80 / widthPx);
  const step = ([1, 2, 3, 6, 12].find((hours) => hours >= hoursPerLabel) ?? 24) * format.HOUR_MS;
  const marks = new Set();
  for (let wall = Math.ceil(format.toWall(fromMs) / step) * step; format.fromWall(wall) <= toMs; wall += step) marks.add(format.fromWall(wall));
  return [...marks];
}

/** @param {number} ms */
const hourLabel = (ms) => (format.toWall(ms) === format.wallMidnight(ms) ? format.weekday(ms) : format.clock(ms));

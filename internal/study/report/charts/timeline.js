const PRICE_COLOUR = "#b8860b";
const BATTERY_COLOUR = "#3b4fc3";
const BASE_COLOUR = "#8b6f5a";

/** @typedef {{label: string, colour: string, values: (number | null)[], dashed?: boolean, width?: number, fill?: string}} Line */

/**
 * One value for each slot, and the last again so that the final step has its width.
 * @param {Charts.Steps} steps
 */
function expand(steps) {
  const values = [];
  for (let i = 0; i < steps.length; i += 2) {
    for (let left = steps[i + 1] ?? 0; left > 0; left--) values.push(steps[i]);
  }
  values.push(values[values.length - 1]);
  return values;
}

/**
 * @param {string | (() => string)} stroke
 * @param {import("uplot").Series} [own]
 * @returns {import("uplot").Series}
 */
function stepLine(stroke, own) {
  return { stroke, width: 1.5, points: { show: false }, paths: uPlot.paths.stepped?.({ align: 1 }), ...own };
}

/** @type {import("uplot").Range.Function} */
const fromZero = (_, low, high) => [Math.min(0, 1.08 * low), high > 0 ? 1.08 * high : low < 0 ? 0 : 1];

/** The load, price and heat charts, which share one view of time and one choice of runs. */
class TimeCharts {
  /** @param {Charts.Timeline} timeline */
  constructor(timeline) {
    this.timeline = timeline;
    this.clock = new Clock(timeline.offsets);
    this.end = timeline.start + timeline.slots * timeline.step;
    this.times = Array.from({ length: timeline.slots + 1 }, (_, slot) => timeline.start + slot * timeline.step);
    this.runs = timeline.shown.map((index) => timeline.runs[index]);
    this.view = { min: timeline.start, max: this.end };
    /** @type {import("uplot")[]} */
    this.plots = [];
    this.price = expand(timeline.price);
    /** @type {Line[]} */
    this.base = timeline.baseKW ? [{ label: "building less solar", colour: BASE_COLOUR, values: expand(timeline.baseKW) }] : [];
    /** @type {Line[]} */
    this.limit = timeline.limitKW ? [{ label: "limit", colour: ALERT, dashed: true, values: expand(timeline.limitKW) }] : [];
    this.lines = this.loadLines();

    this.addLoad();
    this.addPrice();
    this.runs.forEach((_, place) => this.addHeat(place));
    this.addControls();
    this.labelRuns();
    this.showDays(this.end - timeline.start > 3 * DAY ? 2 : Infinity);
  }

  /**
   * @param {string} id
   * @param {Pick<import("uplot").Options, "height" | "series" | "hooks">} own
   * @param {import("uplot").Axis} yAxis
   * @param {(number | null)[][]} values
   * @param {(at: number, depth: number) => string[]} describe is given the pointer's time, and its depth from 0 to 1
   */
  add(id, own, yAxis, values, describe) {
    const timeAxis = axis({
      size: id === "load" ? 10 : 30,
      gap: 10,
      splits: (plot, _, min, max) => this.clock.ticks(min, max, ((max - min) * 80) / Math.max(plot.width - AXIS_WIDTH, 80)),
      values: (_, ticks) => (id === "load" ? [] : this.clock.labels(ticks)),
    });
    /** @param {import("uplot")} plot */
    const zoomToSelection = (plot) => {
      const { left, width } = plot.select;
      if (width > 4) this.show(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
      plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    };
    const plot = addPlot(
      byID(id),
      {
        ...own,
        padding: [8, 36, 0, 0],
        scales: { x: { time: false, range: () => [this.view.min, this.view.max] }, y: { range: fromZero } },
        axes: [timeAxis, axis({ size: AXIS_WIDTH, ...yAxis })],
        cursor: { y: false, points: { show: false }, drag: { setScale: false }, bind: { dblclick: () => null } },
        hooks: { ...own.hooks, setSelect: [zoomToSelection] },
      },
      [values.length > 0 ? this.times : [this.timeline.start, this.end], ...(values.length > 0 ? values : [[0, 0]])],
      (chart, left, top) => describe(chart.posToVal(left, "x"), top / chart.over.clientHeight),
    );
    plot.over.addEventListener("dblclick", () => this.showDays(Infinity));
    this.plots.push(plot);
  }

  /** @returns {Line[]} in the order of drawing: the first run lies over the second, and the limit over all */
  loadLines() {
    const runs = this.runs.map(({ policy, colour, loadKW }, place) => ({
      label: policy,
      colour,
      values: expand(loadKW),
      width: place === 0 ? 2 : 1.25,
      fill: colour + (place === 0 ? "38" : "1c"),
    }));
    const { batteryKW } = this.runs[0];
    const battery = batteryKW ? [{ label: "battery", colour: BATTERY_COLOUR, values: expand(batteryKW), width: 1.25 }] : [];
    return [...this.base, ...runs.reverse(), ...battery, ...this.limit];
  }

  addLoad() {
    const series = this.lines.map(({ width = 1.5, dashed, fill }, i) =>
      stepLine(() => this.lines[i].colour, { width, dash: dashed ? [6, 4] : [], fill: fill && (() => this.lines[i].fill ?? fill) }),
    );
    const values = this.lines.map((line) => line.values);
    this.add("load", { height: 280, series: [{}, ...series] }, {}, values, (at) => this.describeSlot(at));
  }

  addPrice() {
    const series = [{}, stepLine(PRICE_COLOUR, { fill: `${PRICE_COLOUR}1c` })];
    this.add("price", { height: 110, series }, { space: 24 }, [this.price], (at) => this.describeSlot(at));
  }

  /** @param {number} place */
  addHeat(place) {
    const { timeline, clock } = this;
    this.add(
      `heat-${place}`,
      {
        height: 38 + Math.min(260, Math.max(9 * timeline.lanes, Math.min(18 * timeline.lanes, 160))),
        series: [{}, { paths: () => null, points: { show: false } }],
        hooks: { draw: [(plot) => paintHeat(plot, timeline, this.runs[place])] },
      },
      { values: () => [], grid: { show: false } },
      [],
      (at, depth) => describeStay(timeline, this.runs[place], clock, at, Math.floor(depth * timeline.lanes)),
    );
  }

  /** @param {number} at */
  describeSlot(at) {
    const { start, step, slots, priceUnit } = this.timeline;
    const slot = Math.floor((at - start) / step);
    if (slot < 0 || slot >= slots) return [];
    const loads = this.lines.flatMap(({ label, values }) => (values[slot] === null ? [] : [`${label}: ${figure(values[slot], 1)} kW`]));
    return [this.clock.moment(this.times[slot]), ...loads.reverse(), `price: ${figure(this.price[slot] ?? 0, 4)} ${priceUnit}`];
  }

  addControls() {
    for (const button of document.querySelectorAll("button")) {
      const { days, move } = button.dataset;
      button.addEventListener("click", () => (days ? this.showDays(Number(days)) : this.move(Number(move))));
    }
    document.querySelectorAll("select").forEach((select, place) => {
      select.selectedIndex = this.timeline.shown[place];
      select.addEventListener("change", () => {
        this.runs[place] = this.timeline.runs[select.selectedIndex];
        this.lines = this.loadLines();
        this.plots[0].setData([this.times, ...this.lines.map((line) => line.values)]);
        this.labelRuns();
        this.show(this.view.min, this.view.max);
      });
    });
  }

  labelRuns() {
    showKey(byID("load-key"), this.lines.toReversed());
    this.runs.forEach((run, place) => (byID(`heat-title-${place}`).textContent = run.policy));
  }

  /** @param {number} days how many to show, around the busiest */
  showDays(days) {
    if (days === Infinity) return this.show(this.timeline.start, this.end);
    const from = this.clock.midnight(this.timeline.busiest - Math.floor((days - 1) / 2) * DAY);
    this.show(from, this.clock.midnight(from + (days + 0.5) * DAY));
  }

  /** @param {number} direction 1 for the next stretch of the same length on the clock, -1 for the one before */
  move(direction) {
    const [from, to] = [this.clock.reading(this.view.min), this.clock.reading(this.view.max)];
    const shift = direction * Math.max(to - from, this.timeline.step);
    this.show(this.clock.instant(from + shift), this.clock.instant(to + shift));
  }

  /**
   * Keeps the view within the days that have data.
   * @param {number} from
   * @param {number} to
   */
  show(from, to) {
    const first = this.clock.midnight(this.timeline.start);
    const last = this.clock.midnight(this.clock.midnight(this.end - 1) + 1.5 * DAY);
    const length = Math.min(Math.max(to - from, 4 * this.timeline.step), last - first);
    const min = Math.max(first, Math.min(from, last - length));
    this.view = { min, max: min + length };
    for (const plot of this.plots) plot.setScale("x", this.view);
    /** @param {number} at */
    const date = (at) => this.clock.format(at, { day: "numeric", month: "long", year: "numeric" });
    byID("view").textContent = [...new Set([date(min), date(min + length - 1)])].join(" to ");
  }
}

if (data.timeline) new TimeCharts(data.timeline);

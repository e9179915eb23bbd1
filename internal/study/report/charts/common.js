// What every chart of a report shares. The scripts of this folder are joined into one, this one first.
"use strict";

/** @type {Charts.Data} */
const data = JSON.parse(byID("data").textContent ?? "{}");
const SOFT = "#566670";
const ALERT = "#c2402f";
const AXIS_WIDTH = 56;
const PRINT_WIDTH = 680;
// Lower charts leave smaller gaps where one does not fit on a sheet.
const PRINT_HEIGHT = 200;

/** @type {{plot: import("uplot"), height: number}[]} each with its height on a screen */
const plots = [];

/** @param {string} id */
function byID(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {number} value
 * @param {number} decimals the most that are shown
 */
function figure(value, decimals) {
  return value.toLocaleString("en", { maximumFractionDigits: decimals });
}

/**
 * @param {import("uplot").Axis} [own]
 * @returns {import("uplot").Axis}
 */
function axis(own) {
  return {
    stroke: SOFT,
    font: "12px Arial, sans-serif",
    labelFont: "12px Arial, sans-serif",
    grid: { stroke: "#e9eef0", width: 1 },
    ticks: { show: false },
    values: (_, splits) => splits.map((value) => figure(value, 4)),
    ...own,
  };
}

/**
 * Adds a chart that follows the width of its place, and says what is under the pointer.
 * @param {HTMLElement} place
 * @param {Omit<import("uplot").Options, "width">} options
 * @param {import("uplot").AlignedData} values
 * @param {(plot: import("uplot"), left: number, top: number) => string[]} describe
 */
function addPlot(place, options, values, describe) {
  const plot = new uPlot({ ...options, width: place.clientWidth, legend: { show: false } }, values, place);
  const tip = byID("tip");
  plot.over.addEventListener("mousemove", (event) => {
    const box = plot.over.getBoundingClientRect();
    const lines = describe(plot, event.clientX - box.left, event.clientY - box.top);
    tip.textContent = lines.join("\n");
    tip.hidden = lines.length === 0;
    const fitsRight = event.clientX + tip.offsetWidth + 32 < innerWidth;
    tip.style.left = `${Math.max(0, fitsRight ? event.clientX + 16 : event.clientX - 16 - tip.offsetWidth)}px`;
    tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight)}px`;
  });
  plot.over.addEventListener("mouseleave", () => (tip.hidden = true));
  plots.push({ plot, height: options.height });
  return plot;
}

/**
 * @param {HTMLElement} place
 * @param {{label: string, colour: string, dashed?: boolean}[]} entries
 */
function showKey(place, entries) {
  place.replaceChildren(
    ...entries.map(({ label, colour, dashed }) => {
      const entry = document.createElement("span");
      entry.textContent = label;
      entry.style.setProperty("--line", `${dashed ? "2px dashed" : "3px solid"} ${colour}`);
      return entry;
    }),
  );
}

let printing = false;

// A canvas does not reflow, and a page about to be printed has no next frame, so this draws at once.
function fitPlots() {
  for (const { plot, height: onScreen } of plots) {
    const width = printing ? PRINT_WIDTH : (plot.root.parentElement?.clientWidth ?? 0);
    const height = printing ? Math.min(onScreen, PRINT_HEIGHT) : onScreen;
    if (width !== plot.width || height !== plot.height) plot.batch(() => plot.setSize({ width, height }));
  }
}

addEventListener("resize", fitPlots);
for (const moment of ["beforeprint", "afterprint"]) {
  addEventListener(moment, () => {
    printing = moment === "beforeprint";
    fitPlots();
  });
}

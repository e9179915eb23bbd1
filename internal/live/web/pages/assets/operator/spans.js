// Shades the time of each outside limit on the chart. One on a circuit or on the chargers has no place on the site's
// own scale, so each is named in words.

import { limitLabel } from "./limit.js";

/** @import { OutsideLimit } from "../building.js" */
/** @import Plot from "uplot" */

const ROW_PX = 16, MOST_ROWS = 4;

/**
 * @param {Plot} plot
 * @param {OutsideLimit[]} limits
 * @param {(name: string) => string} colour
 */
export function drawSpans(plot, limits, colour) {
  const { ctx, bbox } = plot;
  const px = devicePixelRatio, right = bbox.left + bbox.width;
  const place = (/** @type {string | undefined} */ time, /** @type {number} */ otherwise) =>
    Math.min(Math.max(time ? plot.valToPos(Date.parse(time), "x", true) : otherwise, bbox.left), right);
  const spans = limits.map((limit) => ({ label: limitLabel(limit), from: place(limit.from, bbox.left), to: place(limit.until, right) })).filter(({ from, to }) => to > from);
  ctx.save();
  // One path, so that limits which overlap do not darken each other.
  ctx.beginPath();
  for (const { from, to } of spans) ctx.rect(from, bbox.top, Math.max(to - from, px), bbox.height);
  ctx.fillStyle = `${colour("bad")}14`;
  ctx.fill();
  ctx.font = `${11 * px}px ${getComputedStyle(document.body).fontFamily}`;
  ctx.textAlign = "left";
  ctx.textBaseline = "middle";
  const takenUpTo = Array(MOST_ROWS).fill(-Infinity);
  for (const { label, from, to } of spans) {
    const width = ctx.measureText(label).width + 6 * px, x = Math.min(from + px, right - width);
    const row = takenUpTo.findIndex((end) => end <= x);
    if (row < 0) continue;
    takenUpTo[row] = Math.max(to, x + width);
    const y = bbox.top + (row + 1) * ROW_PX * px;
    ctx.fillStyle = colour("bad-soft");
    ctx.fillRect(x, y - 7 * px, Math.max(width, to - x), 14 * px);
    ctx.fillStyle = colour("bad");
    ctx.fillText(label, x + 3 * px, y);
  }
  ctx.restore();
}

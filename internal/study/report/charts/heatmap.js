const FULL_POWER = 25;
const IDLE_COLOUR = [226, 232, 235];
const POWER_COLOURS = [[197, 232, 183], [92, 191, 160], [24, 133, 141], [23, 62, 105]];

/**
 * Calls visit for each stretch of steady power in a stay, with its share of the vehicle's maximum.
 * @param {Charts.Timeline} timeline
 * @param {Charts.Stay} stay
 * @param {string} power
 * @param {(from: number, to: number, share: number) => void} visit
 */
function eachStretch({ start, step }, stay, power, visit) {
  let from = start + Math.floor((stay.from - start) / step) * step;
  for (const [, letter, slots] of power.matchAll(/([a-z])(\d*)/g)) {
    const to = from + step * Number(slots || 1);
    visit(Math.max(from, stay.from), Math.min(to, stay.to), (letter.charCodeAt(0) - "a".charCodeAt(0)) / FULL_POWER);
    from = to;
  }
}

/** @param {number} share of full power */
function heatColour(share) {
  if (share <= 0) return IDLE_COLOUR;
  const position = Math.min(share, 1) * (POWER_COLOURS.length - 1);
  const below = Math.min(Math.floor(position), POWER_COLOURS.length - 2);
  return POWER_COLOURS[below].map((low, channel) => low + (POWER_COLOURS[below + 1][channel] - low) * (position - below));
}

const HEAT_PALETTE = Array.from({ length: 101 }, (_, percent) => heatColour(percent / 100));

/**
 * Paints the stays in view. Each pixel shows the mean of what falls in it, so a year draws as truly as an hour.
 * @param {import("uplot")} plot
 * @param {Charts.Timeline} timeline
 * @param {Charts.Run} run
 */
function paintHeat(plot, timeline, run) {
  const { min = 0, max = 1 } = plot.scales.x;
  const { left, top, height } = plot.bbox;
  const columns = Math.floor(plot.bbox.width);
  const rows = Math.min(timeline.lanes, Math.floor(height));
  if (columns <= 0 || rows <= 0) return;
  const parked = new Float32Array(rows * columns);
  const drawn = new Float32Array(rows * columns);
  /** @param {number} at */
  const column = (at) => Math.max(0, Math.min(columns, ((at - min) / (max - min)) * columns));
  /** @type {(cells: Float32Array, row: number, from: number, to: number, value: number) => void} */
  const spread = (cells, row, from, to, value) => {
    const [x0, x1] = [column(from), column(to)];
    for (let x = Math.floor(x0); x < x1; x++) cells[row * columns + x] += value * (Math.min(x1, x + 1) - Math.max(x0, x));
  };
  /** @type {[number, number][]} */
  const leftShort = [];
  timeline.stays.forEach((stay, i) => {
    if (stay.to <= min || stay.from >= max) return;
    const row = Math.floor((stay.lane * rows) / timeline.lanes);
    spread(parked, row, stay.from, stay.to, 1);
    eachStretch(timeline, stay, run.power[i], (from, to, share) => spread(drawn, row, from, to, share));
    if (run.shortKWh[i] > 0 && stay.to <= max) leftShort.push([row, column(stay.to)]);
  });

  const image = new ImageData(columns, rows);
  const lanesPerRow = Math.floor(timeline.lanes / rows);
  parked.forEach((presence, cell) => {
    if (presence === 0) return;
    image.data.set(HEAT_PALETTE[Math.min(100, Math.ceil((100 * drawn[cell]) / presence))], 4 * cell);
    image.data[4 * cell + 3] = (255 * presence) / lanesPerRow;
  });
  const sheet = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  sheet.getContext("2d")?.putImageData(image, 0, 0);

  const { ctx } = plot;
  const rowHeight = height / rows;
  ctx.save();
  ctx.imageSmoothingEnabled = false;
  ctx.drawImage(sheet, left, top, columns, height);
  ctx.fillStyle = ALERT;
  const markWidth = (max - min > 10 * DAY ? 1 : 3) * devicePixelRatio;
  for (const [row, x] of leftShort) ctx.fillRect(left + x - markWidth, top + row * rowHeight, markWidth, rowHeight);
  for (let row = 1; rowHeight >= 4 && row < rows; row++) ctx.clearRect(left, Math.round(top + row * rowHeight), columns, 1);
  ctx.restore();
}

/**
 * @param {Charts.Timeline} timeline
 * @param {Charts.Run} run
 * @param {Clock} clock
 * @param {number} at
 * @param {number} lane
 */
function describeStay(timeline, run, clock, at, lane) {
  const i = timeline.stays.findIndex((stay) => stay.lane === lane && stay.from <= at && at < stay.to);
  if (i < 0) return [];
  const stay = timeline.stays[i];
  let kw = 0;
  eachStretch(timeline, stay, run.power[i], (from, to, share) => {
    if (from <= at && at < to) kw = share * stay.maxKW;
  });
  const outcome = run.shortKWh[i] > 0 ? `left ${figure(run.shortKWh[i], 2)} kWh short` : "fully served";
  return [
    stay.id,
    `${clock.moment(stay.from)} to ${clock.moment(stay.to)}`,
    `Needs ${figure(stay.needKWh, 1)} kWh, ${outcome}`,
    kw > 0 ? `Drawing about ${figure(kw, 1)} kW` : "Not charging",
  ];
}

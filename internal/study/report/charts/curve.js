/**
 * Draws the energy that each policy delivers against the size of the connection.
 * @param {NonNullable<Charts.Data["sizing"]>} sizing
 */
function drawCurves({ targetPercent, curves: all }) {
  // Uncontrolled charging is one point, far to the right: it would squeeze the curves into a corner.
  const curves = all.some(({ kw }) => kw.length > 1) ? all.filter(({ kw }) => kw.length > 1) : all;
  const target = { label: `target, ${figure(targetPercent, 3)}%`, colour: ALERT, dashed: true };
  const ends = [0, 1.03 * Math.max(1, ...curves.flatMap((curve) => curve.kw))];
  // The first policy is drawn last, on top.
  const drawn = curves.toReversed();
  addPlot(
    byID("curve"),
    {
      height: 360,
      padding: [10, 36, 0, 0],
      scales: { x: { time: false }, y: { range: (_, low) => [Math.max(0, targetPercent - 25, Math.min(low, targetPercent) - 2), 100.4] } },
      axes: [axis({ label: "connection, kW", size: 28 }), axis({ size: AXIS_WIDTH, values: (_, splits) => splits.map((y) => `${y}%`) })],
      cursor: { y: false, points: { show: false } },
      series: [
        {},
        { stroke: ALERT, dash: [6, 4], spanGaps: true, points: { show: false } },
        ...drawn.map(({ colour }) => ({ stroke: colour, width: 2, spanGaps: true, points: { show: true, size: 5, fill: colour } })),
      ],
    },
    uPlot.join([[ends, [targetPercent, targetPercent]], ...drawn.map(({ kw, percent }) => /** @type {[number[], number[]]} */ ([kw, percent]))]),
    (plot, left) => {
      const at = plot.posToVal(left, "x");
      return curves.map(({ policy, kw, percent }) => {
        const nearest = kw.reduce((best, value, i) => (Math.abs(value - at) < Math.abs(kw[best] - at) ? i : best), 0);
        return `${policy}: ${figure(percent[nearest], 2)}% at ${figure(kw[nearest], 1)} kW`;
      });
    },
  );
  showKey(byID("curve-key"), [...curves.map(({ policy, colour }) => ({ label: policy, colour })), target]);
}

if (data.sizing) drawCurves(data.sizing);

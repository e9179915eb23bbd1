// The type of the global that uPlot.iife.min.js defines, for tsc.
declare const uPlot: typeof import("uplot");

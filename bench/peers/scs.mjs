// Solves a program of bench/program.go with SCS at its stock settings (tolerance 1e-4).
// Usage: node scs.mjs PROGRAM ANSWER

import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";

const [programPath, answerPath] = process.argv.slice(2);
const bytes = new Uint8Array(readFileSync(programPath)).buffer;
let offset = 0;

/**
 * @param {Int32ArrayConstructor | Float64ArrayConstructor} Kind
 * @param {number} count
 * @returns {number[]}
 */
function take(Kind, count) {
  const values = new Kind(bytes, offset, count);
  offset += values.byteLength;
  return Array.from(values);
}

const [columns, rows, entries, equalities] = take(Int32Array, 4);
const [values, cost, curvature, upper, bound] = [entries, columns, columns, columns, rows].map((count) => take(Float64Array, count));
const [starts, indexes] = [columns + 1, entries].map((count) => take(Int32Array, count));

// SCS has no bounds on variables, so each gets two more rows.
/** @type {Record<string, number[]>} */
const sparse = { A_x: [], A_i: [], A_p: [0], P_x: [], P_i: [], P_p: [0] };
for (let column = 0; column < columns; column++) {
  sparse.A_x.push(...values.slice(starts[column], starts[column + 1]), -1, 1);
  sparse.A_i.push(...indexes.slice(starts[column], starts[column + 1]), rows + 2 * column, rows + 2 * column + 1);
  sparse.A_p.push(sparse.A_x.length);
  bound.push(0, upper[column]);
  if (curvature[column] > 0) {
    sparse.P_x.push(curvature[column]);
    sparse.P_i.push(column);
  }
  sparse.P_p.push(sparse.P_x.length);
}

const scs = await createRequire(import.meta.url)("scs-solver")();
const settings = new scs.ScsSettings();
scs.setDefaultSettings(settings);
settings.verbose = 0;
const began = performance.now();
const solution = scs.solve({ m: bound.length, n: columns, b: bound, c: cost, ...sparse }, { z: equalities, l: bound.length - equalities }, settings, null);
const seconds = (performance.now() - began) / 1000;
writeFileSync(answerPath, new Float64Array([seconds, ...solution.x]));

/**
 * The size of the noise in one slot of the canonical embedding, over √N, as a table laid out row by
 * row. Rows are energies of the secret in that slot. Columns are energies λ of the Gaussians that
 * fall on it; the last is the *peak*, beyond which the failure bound lets us stop looking.
 *
 * Noise is c0 + c1·s in BGV and t times that in BFV, centred modulo q. See docs/noise.md.
 */
export type Noise = readonly number[];

// Energies are exponentially distributed, so means over them are taken by Gauss–Laguerre rules.

/** The secret's energy in each row, before it is capped. */
export const ROW_NODES = [0.26356, 1.4134, 3.59643, 7.08581, 12.6408];
const ROW_WEIGHTS = [0.521756, 0.398667, 0.0759424, 0.00361176, 2.337e-5];

/** The Gaussians' energy in each column but the last. */
export const NODES = [0.17028, 0.903702, 2.25109, 4.2667, 7.04591, 10.7585, 15.7407, 22.8631];
const WEIGHTS = [
  0.369189,
  0.418787,
  0.175795,
  0.0333435,
  0.00279454,
  9.07651e-5,
  8.48575e-7,
  1.048e-9,
  // Everything between the last node and the peak is counted as the peak.
  Math.exp(-22.8631),
];

/** The number of rows. */
export const ROWS = ROW_NODES.length;
/** The number of columns. */
export const COLUMNS = WEIGHTS.length;

/** √(a² + b²) for sizes up to 2^881, and several times as fast as `Math.hypot`. */
export function hypot(a: number, b: number): number {
  if (a + b < 1e150) return Math.sqrt(a * a + b * b);
  return Math.hypot(a, b);
}

/** The sum of one noise and a multiple of an independent one. */
export function combine(a: Noise, b: Noise, factor: number): Noise {
  const sum = [...a];
  for (let at = 0; at < sum.length; at++) sum[at] = hypot(sum[at], factor * b[at]);
  return sum;
}

/** The root mean square of one row. */
export function rowRms(noise: Noise, row: number): number {
  const largest = noise[(row + 1) * COLUMNS - 1];
  let sum = 0;
  for (let column = 0; column < COLUMNS; column++) {
    const size = noise[row * COLUMNS + column] / largest;
    sum += WEIGHTS[column] * size * size;
  }
  return largest < Infinity ? largest * Math.sqrt(sum) : Infinity;
}

/** The root mean square of a coefficient. */
export function rms(noise: Noise): number {
  let total = 0;
  for (let row = 0; row < ROWS; row++) {
    total = hypot(total, Math.sqrt(ROW_WEIGHTS[row]) * rowRms(noise, row));
  }
  return total;
}

/** The size that no slot exceeds. */
export function peak(noise: Noise): number {
  let most = 0;
  for (let row = 1; row <= ROWS; row++) most = Math.max(most, noise[row * COLUMNS - 1]);
  return most;
}

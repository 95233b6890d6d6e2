/**
 * Functions of the intersection that keep the intersection itself from the client: its size, sums
 * over it, an inner product, a threshold, and differentially private counts and sums.
 *
 * @module pepsi-psi/circuits
 */
export { cardinality } from './cardinality.js';
export { dpCardinality, type DpCardinalityOptions } from './dp-cardinality.js';
export { dpSum, type DpSumOptions } from './dp-sum.js';
export { innerProduct, type InnerProductInput } from './inner-product.js';
export { sum } from './sum.js';
export { threshold, type ThresholdOptions } from './threshold.js';
export type { ColumnTotals } from './values.js';

/**
 * Functions of the intersection that keep the intersection itself from the client: its size, sums and
 * statistics over it, an inner product, a threshold, differentially private counts and sums, and
 * additive shares. Also the blocks that they are built from.
 *
 * @module pepsi-psi/circuits
 */
export { cardinality } from './cardinality.js';
export { dpCardinality, type DpCardinalityOptions } from './dp-cardinality.js';
export { dpSum, type DpSumOptions } from './dp-sum.js';
export { groupedSum, type GroupedSumOptions, type Groups } from './grouped-sum.js';
export { innerProduct, type InnerProductInput } from './inner-product.js';
export type { ColumnStatistics } from './moments.js';
export { shares, type ClientShares, type Shares } from './shares.js';
export { statistics } from './statistics.js';
export { gatedSum, sum } from './sum.js';
export { threshold, type ThresholdOptions } from './threshold.js';
export type { ColumnTotals } from './values.js';

// Building blocks
export { addConstant, not, subtract, type ArithmeticContext } from './arithmetic.js';
export {
  equalTo,
  greaterOrEqual,
  greaterThan,
  lessOrEqual,
  lessThan,
  within,
  type EntryValue,
} from './comparisons.js';
export { gateOnCount, type GateOptions } from './gate.js';
export {
  idInputs,
  type ClientNumber,
  type ClientWindow,
  type IdField,
  type IdInputs,
} from './id-inputs.js';
export {
  select,
  selectByMatch,
  type MaskContext,
  type Selection,
  type SelectionSpec,
} from './select.js';
export { wideSum, type WideSumSpec } from './wide-sum.js';

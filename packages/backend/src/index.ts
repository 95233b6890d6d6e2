/**
 * The interface between the protocols and a homomorphic encryption library, and small helpers for
 * those who implement it. Start at {@link HeBackend}.
 *
 * It is not a general HE API: it has what set intersection needs and no more.
 *
 * @module pepsi-psi/backend
 */
export type {
  BackendStatus,
  Capabilities,
  Configuration,
  Costs,
  HeBackend,
  Interpolator,
  Offer,
  Role,
  Sizes,
} from './backend.js';
export { checkKeys, checkLength, checkRotation, checkSlots } from './checks.js';
export { PepsiError, type ErrorCode } from './errors.js';
export type { BitMatrix, Evaluator, Matrix, PlaintextCache } from './evaluator.js';
export type { Json, JsonObject } from './json.js';
export type { KeyHolder } from './key-holder.js';
export { Meter, nextLayer, type Usage } from './meter.js';
export { multiplyMod, reduceMod } from './modular.js';
export { packingPrime } from './primes.js';
export type { Layer, Needs, Product, Rotation, Slots, SlotSpace } from './needs.js';
export type { ModuleReference } from './source.js';

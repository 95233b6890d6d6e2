/**
 * What the seal and simd backends share: parameters, the noise model, the wire format, and an
 * evaluator over any {@link Engine}. It names no library.
 *
 * @module
 */
export type { Engine, Polynomial, PublicKeys, Seeded } from './engine.js';
export { FORMAT, SECURITY_BITS, spaces, type RlweParameters, type Scheme } from './parameters.js';

/**
 * What the backends over BGV and BFV share: parameters, the noise model, the wire format, and an
 * evaluator over any {@link Engine}. It names no library.
 *
 * A backend plans with {@link planningMembers} and its {@link Profile}. To evaluate, it passes a
 * configuration through {@link resolve} and gives its engine to {@link createEvaluator}.
 *
 * @module
 */
export { requiredBudget, tooNoisy, type Forecast } from './chain.js';
export type { Engine, Polynomial, PublicKeys, Seeded, SwitchingKey } from './engine.js';
export { encodeSlots } from './encoding.js';
export { createEvaluator } from './evaluator.js';
export { galoisElement, rotationOrder, slotOrder } from './galois.js';
export { HybridKeyHolder, readHybridSecret, type Sampler } from './hybrid/key-holder.js';
export { HybridOperations } from './hybrid/operations.js';
export {
  leastPrimitiveRoot,
  multiplyResidues,
  PrimeRing,
  toPolynomial,
  toResidues,
  type Residues,
} from './hybrid/prime-ring.js';
export {
  digitCount,
  digitsOf,
  encryptionKeyPrimes,
  keyLayouts,
  type KeyLayout,
  type KeyName,
} from './key-layout.js';
export { Memo } from './memo.js';
export { offers, type Profile } from './offers.js';
export { pack, packedBytes, unpack } from './packing.js';
export {
  MAX_MODULUS_BITS,
  MAX_PINNED_MODULUS_BITS,
  MAX_PRIME_BITS,
  SECURITY_BITS,
  spaces,
  type RlweParameters,
  type Scheme,
  type Chain,
} from './parameters.js';
export { planningMembers } from './planning.js';
export { findPrimes } from './primes.js';
export { randomWords } from './random.js';
export { sampleError, sampleTernary } from './sampling.js';
export { isFitSecret, isFlatSecret } from './secret.js';
export { expandSeed } from './seeds.js';
export { resolve, type Setup } from './setup.js';
export { SEED_BYTES, Wire, type KeyMaker } from './wire.js';

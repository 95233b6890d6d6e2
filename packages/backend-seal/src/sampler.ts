// SEAL's own samplers, for keys whose arithmetic is done elsewhere. Coefficients are independent, so they
// are drawn piece by piece in one small context: SEAL takes a tenth of a second for each prime of a large one.
import { invertMod } from '#backend';
import { PrimeRing, toResidues, type Polynomial, type Sampler } from '#rlwe';
import type { Library, Shape } from './binding.js';
import { Ring } from './ring.js';

const SHAPE: Shape = {
  scheme: 'bgv',
  degree: 2048,
  plaintextModulus: 12289,
  primes: [40961n],
  specialPrimes: [],
};

/** SEAL's errors count this many coins for and as many against. */
const MAX_ERROR = 21;

/** A sampler that draws from SEAL. */
export function sealSampler(library: Library): Sampler {
  function inRing(draw: (ring: Ring) => Int32Array): Int32Array {
    const ring = Ring.of(library, SHAPE, 'top');
    try {
      return draw(ring);
    } finally {
      ring.release();
    }
  }

  return {
    ternary: (count) =>
      inRing(({ binding, serialization }) =>
        gather(count, 1, () => serialization.readSecret(binding.sampleSecret(), 1)),
      ),

    // SEAL has no call for an error. But a public key's c0 is −(a·s + t·e), so under the secret s = 0 it
    // shows e. That key is used for nothing else.
    error: (count) =>
      inRing(({ binding, serialization }) => {
        const zero = binding.secret(serialization.writeSecret(new Uint32Array(2 * SHAPE.degree)));
        const draw = (): Polynomial => serialization.readSeeded(zero.publicKey(), 1).body;
        const error = gather(count, -SHAPE.plaintextModulus, draw);
        zero.delete();
        return error;
      }),
  };
}

/** The centred coefficients of polynomials in NTT form, one after another, divided by `divisor`. */
function gather(count: number, divisor: number, draw: () => Polynomial): Int32Array {
  const ring = PrimeRing.of(SHAPE.degree, SHAPE.primes[0]);
  const factor = invertMod(divisor, ring.prime);
  const coefficients = new Int32Array(count);
  for (let filled = 0; filled < count; filled += ring.degree) {
    const piece = ring.center(ring.inverse(toResidues(draw(), ring.degree)[0], factor));
    coefficients.set(piece.subarray(0, count - filled), filled);
  }

  // Encrypting with no error would give the secret away. At least two in three should not be zero.
  let [largest, nonZero] = [0, 0];
  for (const value of coefficients) {
    largest = Math.max(largest, Math.abs(value));
    nonZero += Number(value !== 0);
  }
  if (largest <= MAX_ERROR && nonZero > count / 2) return coefficients;
  throw new Error('SEAL did not sample what this release knows.');
}

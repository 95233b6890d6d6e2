/*
 * A finalized BGV ciphertext, in no more bits than decryption needs.
 *
 * Its noise t·e lies in the low bits, where no rounding may fall. Divided by t modulo q, it is e beside
 * a message in the high bits. So each coefficient c travels as the fraction (c/t mod q) / q, to a few
 * bits, and the reader multiplies by t again. The error of that rounding then adds to e.
 */
import { invertMod } from '#backend';
import type { Polynomial } from './engine.js';
import { multiplyResidues, toPolynomial, toResidues } from './hybrid/prime-ring.js';
import { remaindersOf } from './hybrid/remainders.js';
import { MAX_ROUNDED_BITS } from './parameters.js';
import { product } from './primes.js';
import type { Setup } from './setup.js';

const WORD = 2 ** 32;
/** Two halves make the widest rounded coefficient, and the product of two is exact in a double. */
const HALF = 2 ** (MAX_ROUNDED_BITS / 2);

/** From NTT form over the output's primes to coefficients of so many bits, as one row of pairs of words. */
export function roundPolynomial(setup: Setup, polynomial: Polynomial, bits: number): Polynomial {
  const { degree, plaintextModulus } = setup;
  const { fractions } = remaindersOf(setup, toResidues(polynomial, degree), plaintextModulus);
  const range = 2 ** bits;
  const rounded = new Uint32Array(2 * degree);
  for (let at = 0; at < degree; at++) {
    const value = modulo(Math.round(fractions[at] * range), range);
    rounded[2 * at] = value;
    rounded[2 * at + 1] = value / WORD;
  }
  return rounded;
}

/** The reverse of {@link roundPolynomial}: each coefficient y becomes t times the integer nearest y·q / 2^bits. */
export function liftPolynomial(setup: Setup, rounded: Polynomial, bits: number): Polynomial {
  const { degree, plaintextModulus } = setup;
  const primes = setup.primes.slice(0, setup.outputLevel);
  const range = 2 ** bits;
  // That integer is (y·q − r) / 2^bits, for the centred remainder r. Modulo q it is −r / 2^bits.
  const q = Number(BigInt.asUintN(bits, product(primes)));
  const [qHigh, qLow] = [Math.floor(q / HALF), q % HALF];
  const remainders = new Float64Array(degree);
  for (let at = 0; at < degree; at++) {
    const y = rounded[2 * at] + rounded[2 * at + 1] * WORD;
    const [high, low] = [Math.floor(y / HALF), modulo(y, HALF)];
    const lowBits = low * qLow + modulo(low * qHigh + high * qLow, HALF) * HALF;
    remainders[at] = modulo(lowBits + range / 2, range) - range / 2;
  }

  return toPolynomial(
    primes.map((prime) => {
      const ring = setup.ringOf(prime);
      const inverse = invertMod(-range, ring.prime);
      const factor = multiplyResidues(plaintextModulus, inverse, ring.prime, 1 / ring.prime);
      return ring.forward(ring.scale(ring.reduce(remainders), factor));
    }),
  );
}

/** x mod a power of two, several times as fast as `%` on doubles. */
function modulo(x: number, power: number): number {
  return x - Math.floor(x / power) * power;
}

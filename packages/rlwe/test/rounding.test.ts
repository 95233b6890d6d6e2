import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PrimeRing, toPolynomial, toResidues } from '../src/hybrid/prime-ring.js';
import { liftPolynomial, roundPolynomial } from '../src/rounding.js';

const [degree, t] = [64, 65537];
const ringOf = (prime) => PrimeRing.of(degree, prime);
const PRIMES = [1073479681n, 8257537n, 786433n];

test('rounding moves a coefficient by t times half a step at most, and keeps it modulo t', () => {
  const cases = fc.integer({ min: 1, max: 3 }).chain((outputLevel) => {
    const q = PRIMES.slice(0, outputLevel).reduce((a, b) => a * b);
    const coefficient = fc.oneof(fc.bigInt(0n, q - 1n), fc.constantFrom(0n, q - 1n, q / 2n));
    return fc.record({
      outputLevel: fc.constant(outputLevel),
      q: fc.constant(q),
      bits: fc.integer({ min: 18, max: outputLevel === 1 ? 29 : 44 }),
      coefficients: fc.array(coefficient, { minLength: degree, maxLength: degree }),
    });
  });
  const property = fc.property(cases, ({ outputLevel, q, bits, coefficients }) => {
    const primes = PRIMES.slice(0, outputLevel);
    const setup = { degree, plaintextModulus: t, primes: PRIMES, outputLevel, ringOf };
    const rings = primes.map(ringOf);
    const given = rings.map((ring, row) =>
      ring.forward(Int32Array.from(coefficients, (c) => Number(c % primes[row]))),
    );
    const rounded = roundPolynomial(setup, toPolynomial(given), bits);
    const back = toResidues(liftPolynomial(setup, rounded, bits), degree).map((residues, row) =>
      rings[row].inverse(residues),
    );

    // Doubles may err by an eighth of a step at the most bits.
    const most = (9n * q) / (16n << BigInt(bits)) + 1n;
    coefficients.forEach((c, at) => {
      expect(rounded[2 * at] + rounded[2 * at + 1] * 2 ** 32).toBeLessThan(2 ** bits);
      const lifted = combine(primes, (row) => BigInt(back[row][at]));
      const error = (((lifted - c + q) % q) * inverse(BigInt(t), q)) % q;
      expect(error <= most || q - error <= most).toBe(true);
    });
  });
  fc.assert(property, { numRuns: 60 });
});

function inverse(x, modulus) {
  let [a, b, u, v] = [x % modulus, modulus, 1n, 0n];
  while (b > 0n) [a, b, u, v] = [b, a % b, v, u - (a / b) * v];
  return (u + modulus) % modulus;
}

function combine(primes, residueAt) {
  const q = primes.reduce((a, b) => a * b);
  const terms = primes.map((p, row) => residueAt(row) * (q / p) * inverse(q / p, p));
  return terms.reduce((a, b) => a + b) % q;
}

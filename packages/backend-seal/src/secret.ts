import { isFitSecret, type Polynomial } from '#rlwe';
import type { Shape } from './binding.js';
import type { Ring } from './ring.js';

/** Draws until the noise model's bound on the secret holds: 1.4 times on average. */
export function sampleSecret(ring: Ring, shape: Shape): Polynomial {
  for (;;) {
    const bytes = ring.binding.sampleSecret();
    const secret = ring.serialization.readSecret(bytes, shape.primes.length + 1);
    if (isSecret(ring, shape, secret)) return secret;
  }
}

/** Whether a polynomial is one flat ternary polynomial modulo every data prime. */
export function isSecret(ring: Ring, { degree, primes }: Shape, secret: Polynomial): boolean {
  const words = ring.toCoefficients(secret.subarray(0, 2 * degree * primes.length));
  const residues = new BigUint64Array(words.buffer);
  const ternary = new Int8Array(degree);
  for (let at = 0; at < degree; at++) ternary[at] = residues[at] > 1n ? -1 : Number(residues[at]);

  const agrees = primes.every((prime, row) => {
    const expected = [prime - 1n, 0n, 1n];
    return ternary.every((value, at) => residues[row * degree + at] === expected[value + 1]);
  });
  return agrees && isFitSecret(ternary);
}

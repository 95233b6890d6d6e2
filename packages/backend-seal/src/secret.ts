import { invertMod } from '#backend';
import { isFlatSecret, PrimeRing, toResidues, type Polynomial } from '#rlwe';
import type { Shape } from './binding.js';
import type { Ring } from './ring.js';

/** SEAL's errors count this many coins for and as many against. */
const MAX_ERROR = 21;

/** Draws until the noise model's bound on the secret holds: 1.4 times on average. */
export function sampleSecret(ring: Ring, shape: Shape): Polynomial {
  for (;;) {
    const bytes = ring.binding.sampleSecret();
    const secret = ring.serialization.readSecret(bytes, shape.primes.length + 1);
    if (coefficientsOf(ring, shape, secret)) return secret;
  }
}

/** A secret's coefficients, if it is one flat ternary polynomial modulo every data prime. */
export function coefficientsOf(
  ring: Ring,
  { degree, primes }: Shape,
  secret: Polynomial,
): Int8Array | undefined {
  const words = ring.toCoefficients(secret.subarray(0, 2 * degree * primes.length));
  const residues = new BigUint64Array(words.buffer);
  const ternary = new Int8Array(degree);
  for (let at = 0; at < degree; at++) ternary[at] = residues[at] > 1n ? -1 : Number(residues[at]);

  const agrees = primes.every((prime, row) => {
    const expected = [prime - 1n, 0n, 1n];
    return ternary.every((value, at) => residues[row * degree + at] === expected[value + 1]);
  });
  // Two thirds are expected, so this stops only a blanked file from passing for a key.
  const dense = ternary.filter((value) => value !== 0).length > degree / 2;
  return agrees && dense && isFlatSecret(ternary) ? ternary : undefined;
}

/**
 * A new error from SEAL's own sampler, for BGV over primes below 2^30.
 *
 * SEAL has no call for that. But a public key's c0 is −(a·s + t·e), so under the secret s = 0 it
 * shows e. That key is used for nothing else.
 */
export function sampleError(ring: Ring, { degree, plaintextModulus, primes }: Shape): Int32Array {
  const { binding, serialization } = ring;
  const level = primes.length + 1;
  const zero = binding.secret(serialization.writeSecret(new Uint32Array(2 * degree * level)));
  const { body } = serialization.readSeeded(zero.publicKey(), level);
  zero.delete();

  const first = PrimeRing.of(degree, primes[0]);
  const multiple = first.inverse(toResidues(body, degree)[0]);
  const error = first.center(first.scale(multiple, invertMod(-plaintextModulus, first.prime)));

  // Encrypting with no error would give the secret away. Seven coefficients in eight are not zero.
  const small = error.every((value) => Math.abs(value) <= MAX_ERROR);
  if (small && error.filter((value) => value !== 0).length > degree / 2) return error;
  throw new Error('SEAL did not sample the error that this release knows.');
}

import type { Configuration } from 'pepsi-psi/backend';
import { powerMod } from '#backend';
import {
  readHybridSecret,
  resolve,
  toPolynomial,
  Wire,
  type Forecast,
  type Polynomial,
  type RlweParameters,
  type Setup,
} from '#rlwe';
import { PROFILE } from './backend.js';
import { readSecret } from './key-holder.js';
import { Ring } from './ring.js';

/** The noise of one ciphertext, in the units of {@link Forecast}. Never show it to a peer. */
export interface Measurement {
  /** Each coefficient: of c0 + c1·s in BGV, and of t times that in BFV, centred modulo q. */
  readonly coefficients: Float64Array;
  /** The base-2 logarithm of their root mean square. */
  readonly rmsBits: number;
  /** The base-2 logarithm of the largest. */
  readonly maxBits: number;
  /** How far the largest is below q/2, in bits. */
  readonly budgetBits: number;
}

/** What the noise model expects under a configuration of the seal or the simd backend. */
export function forecastNoise(configuration: Configuration): Forecast {
  return settle(configuration).forecast;
}

/**
 * Measures noise exactly, for tests.
 *
 * @param secretKey - From {@link KeyHolder.secretKey}.
 * @param ciphertext - What {@link Evaluator.save} or {@link Evaluator.finalize} returned.
 */
export async function measureNoise(
  configuration: Configuration,
  secretKey: Uint8Array,
  ciphertext: { readonly saved: Uint8Array } | { readonly finalized: Uint8Array },
): Promise<Measurement> {
  const setup = settle(configuration);
  const wire = new Wire(setup);
  const polynomials =
    'saved' in ciphertext
      ? wire.readSaved(ciphertext.saved).polynomials
      : wire.readOutput(ciphertext.finalized);
  const residues = await phase(setup, polynomials, secretOf(setup, secretKey));

  const { degree, scheme, plaintextModulus } = setup;
  const primes = setup.primes.slice(0, residues.length / degree);
  const modulus = primes.reduce((a, b) => a * b);
  const scale = BigInt(scheme === 'bfv' ? plaintextModulus : 1);
  const basis = primes.map((prime) => scale * idempotent(modulus, prime));
  const coefficients = Float64Array.from({ length: degree }, (_, at) => {
    const value =
      basis.reduce((sum, b, row) => sum + b * residues[row * degree + at], 0n) % modulus;
    return Number(value > modulus / 2n ? value - modulus : value);
  });

  const max = coefficients.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  const meanSquare = coefficients.reduce((sum, value) => sum + (value / max) ** 2, 0) / degree;
  return {
    coefficients,
    rmsBits: Math.log2(max * Math.sqrt(meanSquare)),
    maxBits: Math.log2(max),
    budgetBits: Math.log2(Number(modulus) / 2 / max),
  };
}

function settle(configuration: Configuration): Setup {
  return resolve(configuration as Configuration<RlweParameters>, PROFILE);
}

/** The secret over all data primes. Beside hybrid keys it is saved over fewer. */
function secretOf(setup: Setup, secretKey: Uint8Array): Polynomial {
  if (!setup.keys) return readSecret(setup, secretKey);
  const [rings, coefficients] = [
    setup.primes.map(setup.ringOf),
    readHybridSecret(setup, secretKey),
  ];
  return toPolynomial(rings.map((ring) => ring.forward(ring.reduce(coefficients))));
}

/** The coefficients of c0 + c1·s + c2·s², modulo each prime. */
async function phase(
  setup: Setup,
  polynomials: readonly Polynomial[],
  secret: Polynomial,
): Promise<BigUint64Array> {
  const ring = await Ring.open(setup);
  const ciphertext = ring.import(polynomials);
  if (!ring.transformed) ring.binding.transform(ciphertext, ciphertext);
  const [s, ...parts] = [secret, ...ring.export(ciphertext)].map(
    (polynomial) => new BigUint64Array(polynomial.buffer),
  );
  ciphertext.delete();
  const sum = parts[0].map((_, at) => {
    const value = parts.reduceRight((higher, part) => higher * s[at] + part[at], 0n);
    return value % setup.primes[Math.floor(at / setup.degree)];
  });
  const coefficients = ring.toCoefficients(new Uint32Array(sum.buffer));
  ring.release();
  return new BigUint64Array(coefficients.buffer);
}

/** The residue that is 1 modulo this prime and 0 modulo the others, by Fermat's little theorem. */
function idempotent(modulus: bigint, prime: bigint): bigint {
  return powerMod(modulus / prime, prime - 1n, modulus);
}

import { invertMod } from '#backend';
import { product } from '../primes.js';
import type { Setup } from '../setup.js';
import type { Residues } from './prime-ring.js';

/** The coefficients x of a polynomial modulo q, as the Chinese remainder theorem has them. */
export interface Remainders {
  /** For each prime p, the y with x = Σ y·q/p modulo q. */
  readonly terms: readonly Residues[];
  /** Σ y/p, which is x/q plus an integer. Doubles hold it to about 2^-50. */
  readonly fractions: Float64Array;
}

/**
 * @param rows - A polynomial in NTT form, over the first primes.
 * @param divisor - What to divide it by, modulo q.
 */
export function remaindersOf(setup: Setup, rows: readonly Residues[], divisor = 1): Remainders {
  const primes = setup.primes.slice(0, rows.length);
  const modulus = product(primes);
  const fractions = new Float64Array(setup.degree);
  const terms = primes.map((prime, row) => {
    const ring = setup.ringOf(prime);
    const cofactor = Number((BigInt(divisor) * (modulus / prime)) % prime);
    const term = ring.inverse(rows[row], invertMod(cofactor, ring.prime));
    for (let at = 0; at < term.length; at++) fractions[at] += term[at] / ring.prime;
    return term;
  });
  return { terms, fractions };
}

import type { Field } from './field.js';
import type { Limb } from './kernel.js';
import { MixedRadix } from './mixed-radix.js';
import type { Element, Ring } from './ring.js';

/**
 * BGV's modulus switch, past any number of primes at once: (c − δ) / D, where D is the product of
 * the primes dropped, and δ is the smallest polynomial that is c modulo D and 0 modulo t. A prime
 * costs one transform, whether it stays or goes.
 *
 * @param fields - The prime of each limb of `c`.
 * @param level - How many of them stay.
 */
export function switchModulus(
  ring: Ring,
  c: Element,
  fields: readonly Field[],
  level: number,
): Element {
  const overT = (field: Field, row: number, factor: number): Limb =>
    field.inverse(ring.arena.take(), c[row], factor);
  return divide(ring, fields, level, overT, (out, field, row, { deltaOverT, ofDelta, ofC }) =>
    field.add(out, deltaOverT.evaluate(out, field, ofDelta), ofC, c[row]),
  );
}

/** The same from signed coefficients over the data primes, which spares their inverse transforms. */
export function switchCoefficients(ring: Ring, c: Element, level: number): Element {
  const overT = (field: Field, row: number, factor: number): Limb =>
    field.weightedSum(ring.arena.take(), [factor], [c[row]], 'signed');
  const fields = ring.fields.slice(0, c.length);
  return divide(ring, fields, level, overT, (out, field, row, { deltaOverT, ofDelta, ofC }) => {
    const weights = [ofC, ...deltaOverT.placeValues(field, ofDelta)];
    return field.forward(out, field.weightedSum(out, weights, [c[row], ...deltaOverT.digits]));
  });
}

/** (c − δ) / D modulo one prime is `ofC` · c + `ofDelta` · δ/t. */
interface Quotient {
  readonly deltaOverT: MixedRadix;
  readonly ofDelta: number;
  readonly ofC: number;
}

/**
 * @param overT - A new limb with the signed coefficients of c times a factor, modulo a prime that goes.
 * @param fill - Writes the quotient's evaluations modulo a prime that stays.
 */
function divide(
  ring: Ring,
  fields: readonly Field[],
  level: number,
  overT: (field: Field, row: number, factor: number) => Limb,
  fill: (out: Limb, field: Field, row: number, quotient: Quotient) => Limb,
): Element {
  const t = ring.plain.prime;
  const dropped = fields.slice(level);
  const limbs = dropped.map((field, at) => overT(field, level + at, field.reciprocal(t)));
  const deltaOverT = new MixedRadix(dropped, limbs);
  const switched = ring.element(level, (out, field, row) => {
    const ofC = field.reciprocal(field.modulusOf(dropped));
    return fill(out, field, row, { deltaOverT, ofC, ofDelta: field.product(-t, ofC) });
  });
  ring.free(limbs);
  return switched;
}

import type { Field } from './field.js';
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
  const t = ring.plain.prime;
  const dropped = fields.slice(level);
  const limbs = dropped.map((field, at) =>
    field.inverse(ring.arena.take(), c[level + at], field.reciprocal(t)),
  );
  const deltaOverT = new MixedRadix(dropped, limbs);

  const switched = ring.element(level, (out, field, row) => {
    const inverse = field.reciprocal(field.modulusOf(dropped));
    deltaOverT.evaluate(out, field, field.product(-t, inverse));
    return field.add(out, out, inverse, c[row]);
  });
  ring.free(limbs);
  return switched;
}

/** The same from signed coefficients over the data primes, which spares their inverse transforms. */
export function switchCoefficients(ring: Ring, c: Element, level: number): Element {
  const t = ring.plain.prime;
  const dropped = ring.fields.slice(level, c.length);
  const limbs = dropped.map((field, at) =>
    field.weightedSum(ring.arena.take(), [field.reciprocal(t)], [c[level + at]], 'signed'),
  );
  const deltaOverT = new MixedRadix(dropped, limbs);

  const switched = ring.element(level, (out, field, row) => {
    const inverse = field.reciprocal(field.modulusOf(dropped));
    const weights = deltaOverT.placeValues(field, field.product(-t, inverse));
    field.weightedSum(out, [inverse, ...weights], [c[row], ...limbs]);
    return field.forward(out, out);
  });
  ring.free(limbs);
  return switched;
}

import type { Field } from './field.js';
import type { Limb } from './kernel.js';
import type { Element, Ring } from './ring.js';

/**
 * BGV's modulus switch, past any number of primes at once: (c − δ) / D, where D is the product of
 * the primes dropped, and δ is the smallest polynomial that is c modulo D and 0 modulo t.
 *
 * δ / t is built in mixed radix, a digit for each dropped prime, so a prime that stays costs one
 * transform however many go.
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
  const digits: Limb[] = [];
  const radices: number[] = [];
  const weight = (field: Field, digit: number): number => field.product(...radices.slice(0, digit));

  for (let row = fields.length - 1; row >= level; row--) {
    const field = fields[row];
    const inverse = field.reciprocal(...radices);
    const digit = field.inverse(
      ring.arena.take(),
      c[row],
      field.product(inverse, field.reciprocal(t)),
    );
    digits.forEach((lower, index) => {
      field.combine(digit, 1, digit, field.product(-inverse, weight(field, index)), lower);
    });
    digits.push(digits.length > 0 ? field.center(digit) : digit);
    radices.push(field.prime);
  }

  const switched = ring.element(level, (out, field, row) => {
    for (let index = 1; index < digits.length; index++) {
      field.combine(out, 1, index === 1 ? digits[0] : out, weight(field, index), digits[index]);
    }
    if (digits.length === 1) field.forward(out, digits[0], radices[0] / 2);
    else field.forward(out, out);
    const inverse = field.reciprocal(...radices);
    return field.combine(out, inverse, c[row], field.product(-t, inverse), out);
  });
  ring.free(digits);
  return switched;
}

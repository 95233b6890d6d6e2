import { switchModulus } from './modulus-switch.js';
import type { Element, Ring } from './ring.js';

/** Two polynomials over the data primes and the special one. */
export type KeyPair = readonly [Element, Element];

/**
 * From (c0, c1) + target · s′ to a ciphertext under s alone, with SEAL's keys: one digit for each
 * data prime, and one special prime P.
 *
 * The sum P · (c0, c1) + Σ digit · key is formed over the larger modulus, so that P and any data
 * primes above `level` go in one modulus switch.
 *
 * @param addends - c0, and c1 unless it is zero.
 */
export function switchKey(
  ring: Ring,
  addends: readonly Element[],
  target: Element,
  key: readonly KeyPair[],
  level: number,
): Element[] {
  const digits = ring.element(target.length, (out, field, row) => field.inverse(out, target[row]));
  const rows = [...target.keys(), ring.fields.length - 1];
  const fields = rows.map((row) => ring.fields[row]);
  const sums = rows.map((row) => {
    const field = ring.fields[row];
    const sum = ring.innerProduct.compute(
      field,
      digits.length,
      (digit, scratch) =>
        digit === row
          ? target[row]
          : field.forward(scratch, digits[digit], fields[digit].prime / 2),
      (digit) => [key[digit][0][row], key[digit][1][row]],
    );
    if (field === ring.special) return sum;
    addends.forEach((addend, part) =>
      field.add(sum[part], sum[part], ring.special.prime, addend[row]),
    );
    return sum;
  });
  ring.free(digits);

  return [0, 1].map((part) => {
    const extended = sums.map((sum) => sum[part]);
    const switched = switchModulus(ring, extended, fields, level);
    ring.free(extended);
    return switched;
  });
}

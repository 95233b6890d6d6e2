import { digitsOf, type KeyLayout } from '#rlwe';
import { MixedRadix } from './mixed-radix.js';
import { switchModulus } from './modulus-switch.js';
import type { Element, Ring } from './ring.js';

/** A key-switching key in the kernel's memory. */
export interface LoadedKey {
  readonly layout: KeyLayout;
  /** For each digit, two polynomials over the layout's primes. */
  readonly digits: readonly (readonly Element[])[];
}

/**
 * From (c0, c1) + target · s′ to a ciphertext under s alone. The digits are `target` modulo runs of
 * its primes, and P is the product of the key's special primes.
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
  { layout, digits: key }: LoadedKey,
  level: number,
): Element[] {
  const { arena } = ring;
  const special = ring.special.slice(0, layout.specialCount);
  const fields = [...ring.fields.slice(0, target.length), ...special];
  const coefficients = ring.element(target.length, (out, field, row) =>
    field.inverse(out, target[row]),
  );
  const digits = digitsOf(target.length, layout.digitSize).map((own) => ({
    own,
    value: new MixedRadix(
      own.map((row) => fields[row]),
      own.map((row) => coefficients[row]),
    ),
    scratch: arena.take(),
  }));

  const sums = fields.map((field, row) => {
    const isData = row < target.length;
    const keyRow = isData ? row : layout.level + row - target.length;
    const evaluations = digits.map(({ own, value, scratch }) =>
      own.includes(row) ? target[row] : value.evaluate(scratch, field),
    );
    return [0, 1].map((part) => {
      const sum = field.sumProducts(
        arena.take(),
        evaluations.map((digit, at) => [digit, key[at][part][keyRow]]),
      );
      if (!isData || part >= addends.length) return sum;
      return field.add(sum, sum, field.modulusOf(special), addends[part][row]);
    });
  });
  ring.free(
    coefficients,
    digits.map(({ scratch }) => scratch),
  );

  return [0, 1].map((part) => {
    const extended = sums.map((sum) => sum[part]);
    const switched = switchModulus(ring, extended, fields, level);
    ring.free(extended);
    return switched;
  });
}

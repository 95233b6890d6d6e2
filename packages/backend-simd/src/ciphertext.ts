import type { Limb } from './kernel.js';
import type { Element, Ring } from './ring.js';

/**
 * A BGV ciphertext of two or three polynomials. They are evaluations, except for as long as the last
 * step of making them is put off, because the next operation may do it for less.
 */
export interface Ciphertext {
  parts: readonly Element[];
  /** Set while the parts are signed coefficients, which a modulus switch wants anyway. */
  inCoefficients?: boolean;
  /** The coefficients of a plaintext that the parts are still to be multiplied by. A sum does both at once. */
  factor?: Limb;
}

/** The evaluations of a ciphertext, with nothing put off. They stay the ciphertext's. */
export function settle(ring: Ring, a: Ciphertext): readonly Element[] {
  if (a.inCoefficients) {
    for (const part of a.parts) part.forEach((limb, row) => ring.fields[row].forward(limb, limb));
    a.inCoefficients = false;
  } else if (a.factor !== undefined) {
    const products = multiplyAndAdd(ring, a);
    release(ring, a);
    [a.parts, a.factor] = [products, undefined];
  }
  return a.parts;
}

/** The parts of a product with a plaintext that was put off, plus those of another ciphertext. */
export function multiplyAndAdd(
  ring: Ring,
  { parts, factor }: Ciphertext,
  addends: readonly Element[] = [],
): Element[] {
  const plain = ring.arena.take();
  const sums = parts.map((): Limb[] => []);
  ring.fields.slice(0, parts[0].length).forEach((field, row) => {
    field.forward(plain, factor!);
    parts.forEach((part, at) => {
      sums[at].push(
        field.sumProducts(ring.arena.take(), [[plain, part[row]]], addends.at(at)?.[row]),
      );
    });
  });
  ring.free([plain]);
  return sums;
}

/** Frees a ciphertext. */
export function release(ring: Ring, { parts, factor }: Ciphertext): void {
  ring.free(...parts, factor === undefined ? [] : [factor]);
}

/** Whether two lists hold the very same ciphertexts. */
export function sameItems(a: readonly Ciphertext[], b?: readonly Ciphertext[]): boolean {
  return a.length === b?.length && a.every((item, at) => item === b[at]);
}

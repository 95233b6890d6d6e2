import type { Rotation } from 'pepsi-psi/backend';

/** Generates the slots of one row, among the odd exponents modulo 2N. */
const SLOT_GENERATOR = 3;

/** The g for which X → X^g is a rotation of the slots. */
export function galoisElement(rotation: Rotation, degree: number): number {
  if (rotation === 'swapRows') return 2 * degree - 1;
  let element = 1;
  for (let step = 0; step < rotation; step++) element = (SLOT_GENERATOR * element) % (2 * degree);
  return element;
}

/** For each place of a polynomial in NTT form, the plaintext slot that it holds. */
export function slotOrder(degree: number): Uint16Array {
  const order = new Uint16Array(degree);
  for (let slot = 0, exponent = 1; slot < degree / 2; slot++) {
    order[placeOf(exponent, degree)] = slot;
    order[placeOf(2 * degree - exponent, degree)] = degree / 2 + slot;
    exponent = (exponent * SLOT_GENERATOR) % (2 * degree);
  }
  return order;
}

/** For each place of a polynomial in NTT form, the place that a rotation fills it from. */
export function rotationOrder(degree: number, rotation: Rotation): Uint16Array {
  const element = galoisElement(rotation, degree);
  const order = new Uint16Array(degree);
  for (let exponent = 1; exponent < 2 * degree; exponent += 2) {
    order[placeOf(exponent, degree)] = placeOf((exponent * element) % (2 * degree), degree);
  }
  return order;
}

/** An index below N, with its bits in the opposite order. */
export function reverseBits(index: number, degree: number): number {
  let reversed = 0;
  for (let bit = 1; bit < degree; bit <<= 1) {
    reversed = (reversed << 1) | Number((index & bit) !== 0);
  }
  return reversed;
}

/** SEAL keeps the value at ψ^(2k + 1) at the bit reversal of k. */
function placeOf(exponent: number, degree: number): number {
  return reverseBits(exponent >> 1, degree);
}

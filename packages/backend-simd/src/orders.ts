// Where each evaluation of a polynomial sits. SEAL keeps the value at ψ^(2k + 1) at the bit reversal
// of k, and the kernel then transposes each block of 4 × 4.
import type { Rotation } from 'pepsi-psi/backend';
import { galoisElement, SLOT_GENERATOR } from '#rlwe';

/** For each of the kernel's places, SEAL's; and the other way round. */
export function sealOrder(degree: number): Uint16Array {
  return new Uint16Array(degree).map((_, index) => transposed(index));
}

function transposed(index: number): number {
  return (index & ~15) | ((index & 3) << 2) | ((index >> 2) & 3);
}

/** For each of the kernel's places, the plaintext slot that it holds. */
export function slotOrder(degree: number): Uint16Array {
  const order = new Uint16Array(degree);
  for (let slot = 0, exponent = 1; slot < degree / 2; slot++) {
    order[placeOf(exponent, degree)] = slot;
    order[placeOf(2 * degree - exponent, degree)] = degree / 2 + slot;
    exponent = (exponent * SLOT_GENERATOR) % (2 * degree);
  }
  return order;
}

/** For each of the kernel's places, the place that a rotation fills it from. */
export function rotationOrder(degree: number, rotation: Rotation): Uint16Array {
  const element = galoisElement(rotation, degree);
  const order = new Uint16Array(degree);
  for (let exponent = 1; exponent < 2 * degree; exponent += 2) {
    order[placeOf(exponent, degree)] = placeOf((exponent * element) % (2 * degree), degree);
  }
  return order;
}

function placeOf(exponent: number, degree: number): number {
  let reversed = 0;
  for (let bit = 2; bit < 2 * degree; bit <<= 1) {
    reversed = (reversed << 1) | Number((exponent & bit) !== 0);
  }
  return transposed(reversed);
}

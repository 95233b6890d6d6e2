import type { Rotation } from 'pepsi-psi/backend';

/** Generates the slots of one row, among the odd exponents modulo 2N. */
export const SLOT_GENERATOR = 3;

/** The g for which X → X^g is a rotation of the slots. */
export function galoisElement(rotation: Rotation, degree: number): number {
  if (rotation === 'swapRows') return 2 * degree - 1;
  let element = 1;
  for (let step = 0; step < rotation; step++) element = (SLOT_GENERATOR * element) % (2 * degree);
  return element;
}

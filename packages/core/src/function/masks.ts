import { reduceMod, type Slots } from 'pepsi-psi/backend';
import type { RandomStream } from '../random.js';

/** The sum of all slots, modulo t. */
export function sumSlots(slots: Slots, modulus: number): number {
  return slots.reduce((sum, value) => (sum + value) % modulus, 0);
}

/**
 * Slots that are uniform but for summing to zero modulo t. A vector plus this mask shows its
 * {@link sumSlots} and nothing else.
 */
export function zeroSumMask(random: RandomStream, slots: number, modulus: number): Slots {
  const mask = random.uniform(slots, modulus);
  mask[0] = reduceMod(mask[0] - sumSlots(mask, modulus), modulus);
  return mask;
}

/**
 * Slots that are uniform in [1, t). For a prime t, a vector times this mask shows which of its slots
 * are zero and nothing else.
 */
export function nonZeroMask(random: RandomStream, slots: number, modulus: number): Slots {
  return random.uniform(slots, modulus - 1).map((value) => value + 1);
}

// The randomness that keeps a response from showing more than the matches. Each part is needed.
import type { Matrix, Slots } from 'pepsi-psi/backend';
import { SeededStream, type RandomStream } from '../random.js';
import type { Layout } from './shape.js';

/**
 * The masks of one round of one response: for each limb, a uniform plaintext for each limb of the
 * fingerprint. Every limb gains those multiples of the differences D(key) − fingerprint.
 *
 * So the differences δ come out as (1 + U)·δ, and a payload as itself plus U′·δ, for matrices U and U′
 * that are uniform and new in every slot. Unless δ is zero, all of that is uniform.
 */
export function drawMasks(
  { shape, limbs }: Layout,
  secret: Uint8Array,
  table: number,
  round: number,
): Matrix<Slots> {
  const random = new SeededStream(secret, `masks of table ${table}, round ${round}`);
  const mask = (): Slots => random.uniform(shape.slots, shape.plaintextModulus);
  return Array.from({ length: limbs }, () => Array.from({ length: shape.fingerprintLimbs }, mask));
}

/**
 * For each bin of a table, how far its groups are turned in one response. Which group an id was dealt
 * to depends on the other ids of its bin, so the client must not see it.
 */
export function drawShifts(
  { shape, bins }: Layout,
  secret: Uint8Array,
  table: number,
): Uint32Array {
  return new SeededStream(secret, `shifts of table ${table}`).uniform(bins, shape.groups);
}

/**
 * One limb of some dummies. With these a group's polynomial is uniform among those through its real
 * entries, so that no request can test how many there are.
 */
export function drawDummies(random: RandomStream, count: number, modulus: number): Uint32Array {
  return random.uniform(count, modulus);
}

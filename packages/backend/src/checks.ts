import { PepsiError } from './errors.js';
import type { Needs, Rotation, Slots, SlotSpace } from './needs.js';

/**
 * Refuses anything but one value below t for each slot.
 *
 * @throws {@link PepsiError} `INVALID_INPUT`.
 */
export function checkSlots(slots: Slots, space: SlotSpace): void {
  const fault = faultOf(slots, space);
  if (fault === undefined) return;
  throw new PepsiError(
    'INVALID_INPUT',
    `A plaintext must be a Uint32Array of ${space.slots} values below ${space.plaintextModulus}. ` +
      `This one ${fault}.`,
  );
}

/** Says nothing of the values, which may be private. */
function faultOf(slots: Slots, space: SlotSpace): string | undefined {
  if (!(slots instanceof Uint32Array)) return 'is of another type';
  if (slots.length !== space.slots) return `has ${slots.length} values`;
  return allBelow(slots, space.plaintextModulus) ? undefined : 'has a value that is too large';
}

/**
 * Refuses a multiplier that is not a centred integer.
 *
 * @throws {@link PepsiError} `INVALID_INPUT`.
 */
export function checkScalar(scalar: number, plaintextModulus: number): void {
  if (!Number.isInteger(scalar) || Math.abs(scalar) > plaintextModulus / 2) {
    throw new PepsiError('INVALID_INPUT', 'A scalar must be an integer of at most t/2 in size.');
  }
}

/**
 * Refuses a peer's bytes unless they have the one length that the parameters allow.
 *
 * @param what - The thing being read, such as "A ciphertext".
 * @throws {@link PepsiError} `MALFORMED_MESSAGE`.
 */
export function checkLength(bytes: Uint8Array, length: number, what: string): void {
  if (bytes.length !== length) {
    throw new PepsiError(
      'MALFORMED_MESSAGE',
      `${what} must take ${length} bytes under these parameters, not ${bytes.length}.`,
    );
  }
}

/**
 * Refuses a rotation that no key was made for.
 *
 * @param layer - The layer of the operand, if {@link Needs.rotationLayers} is to be enforced.
 * @throws {@link PepsiError} `CIRCUIT_EXCEEDED`.
 */
export function checkRotation(rotation: Rotation, needs: Needs, layer = Infinity): void {
  const index = needs.rotations.indexOf(rotation);
  if (index < 0) {
    throw new PepsiError('CIRCUIT_EXCEEDED', `The rotation ${rotation} was not declared.`);
  }
  if (layer < (needs.rotationLayers?.[index] ?? 0)) {
    const message = `The rotation ${rotation} was not declared for layer ${layer}.`;
    throw new PepsiError('CIRCUIT_EXCEEDED', message);
  }
}

/**
 * Refuses an option that is not among the known ones, so that a typo cannot weaken anything.
 *
 * @param what - Whose options these are, such as "the seal backend".
 * @throws {@link PepsiError} `INVALID_OPTION`.
 */
export function checkKeys(options: object, known: readonly string[], what: string): void {
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined) {
    const expected = known.length > 0 ? `Known: ${known.join(', ')}.` : 'It takes none.';
    throw new PepsiError('INVALID_OPTION', `Unknown option "${unknown}" for ${what}. ${expected}`);
  }
}

/**
 * Without a branch and four at a time, since every plaintext of a query passes here. The bound is
 * below 2^31, so a value is in range if neither it nor its distance to the bound has the sign bit.
 */
function allBelow(values: Uint32Array, bound: number): boolean {
  const { length } = values;
  const signsOf = (at: number): number => values[at] | (bound - 1 - (values[at] | 0));
  let [signs, at] = [0, 0];
  for (; at + 4 <= length; at += 4) {
    signs |= signsOf(at) | signsOf(at + 1) | signsOf(at + 2) | signsOf(at + 3);
  }
  for (; at < length; at++) signs |= signsOf(at);
  return signs >= 0;
}

// The client's side: the powers of each bin's key, and the reading of the zeros that come back.
import { multiplyMod, PepsiError, type Slots } from 'pepsi-psi/backend';
import type { Column } from '#backend';
import type { ClientItem } from '../function/definition.js';
import { fingerprintsOf, keysOf } from './identity.js';
import type { Layout } from './shape.js';

/**
 * What the client encrypts for one table. An empty bin has zeros for powers, which every polynomial
 * takes to zero, and a fingerprint that is not zero.
 */
export function packPowers({ shape, babies, giants }: Layout, { tags, occupied }: Column): Slots[] {
  const { babySteps, giantSteps, plaintextModulus: t } = shape;
  /** The first powers of one number in each bin. */
  const powersOf = (base: Uint32Array, count: number): Uint32Array[] => {
    const powers = [Uint32Array.from(occupied)];
    while (powers.length < count) {
      powers.push(powers.at(-1)!.map((power, bin) => multiplyMod(power, base[bin], t)));
    }
    return powers;
  };

  const low = powersOf(keysOf(shape, tags), babySteps + 1);
  const high = powersOf(low.pop()!, giantSteps);
  high[0].fill(1);
  const fingerprint = fingerprintsOf(shape, tags).map((limb) =>
    limb.map((value, bin) => (occupied[bin] ? value : 1)),
  );
  return [...babies.spread([...low, ...fingerprint]), ...giants.spread(high)];
}

/**
 * What the function's own circuit would have returned, were there one slot for each bin. For each table
 * that is the limbs of the matches' payloads, or without a payload the indicator of a match.
 */
export function readMatches(
  layout: Layout,
  outputs: readonly Slots[],
  items: readonly ClientItem[],
): Slots[] {
  const { tables, slots, fingerprintLimbs, payloadLimbs } = layout.shape;
  const results = Array.from({ length: tables }, () =>
    Array.from({ length: Math.max(1, payloadLimbs) }, () => new Uint32Array(slots)),
  );
  for (const { table, slot: bin } of items) {
    const limbs = findZeros(layout, outputs, table, bin);
    if (limbs === undefined) continue;
    const found = payloadLimbs > 0 ? limbs.slice(fingerprintLimbs) : [1];
    found.forEach((value, limb) => (results[table][limb][bin] = value));
  }
  return results.flat();
}

/** The same for a count: one plaintext whose slots add up to it. */
export function readCount(layout: Layout, outputs: readonly Slots[]): Slots[] {
  const count = new Uint32Array(layout.shape.slots);
  for (let table = 0; table < layout.shape.tables; table++) {
    for (let bin = 0; bin < layout.bins; bin++) {
      if (findZeros(layout, outputs, table, bin)) count[0]++;
    }
  }
  return [count];
}

/**
 * The limbs of the one group of a bin whose differences are all zero, if it has one.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` if it has several.
 */
function findZeros(
  { shape, segments, rounds, limbs }: Layout,
  outputs: readonly Slots[],
  table: number,
  bin: number,
): number[] | undefined {
  let found: number[] | undefined;
  for (let round = 0; round < rounds; round++) {
    const first = (table * rounds + round) * limbs;
    for (let segment = 0; segment < segments.count; segment++) {
      const slot = segments.slotOf(bin, segment);
      let zeros = 0;
      while (zeros < shape.fingerprintLimbs && outputs[first + zeros][slot] === 0) zeros++;
      if (zeros < shape.fingerprintLimbs) continue;
      if (found) {
        throw new PepsiError('MALFORMED_MESSAGE', 'The response has two matches for one id.');
      }
      found = outputs.slice(first, first + limbs).map((output) => output[slot]);
    }
  }
  return found;
}

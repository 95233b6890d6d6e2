import type { Circuit, Encrypted, Slots } from 'pepsi-psi/core';

/*
 * Selecting between two plaintexts by an encrypted bit: match · (a − b) + b, limb by limb. The two
 * halves are apart because a bin's batches are summed between them; at most one of those matches.
 */

/** match · (a − b). It overwrites `a`. */
export function differenceOnMatch(
  circuit: Circuit,
  match: Encrypted,
  a: readonly Slots[],
  b: readonly Slots[],
): Encrypted[] {
  const t = circuit.plaintextModulus;
  return a.map((limb, index) => {
    const subtrahend = b[index];
    for (let slot = 0; slot < limb.length; slot++) {
      const difference = (limb[slot] - subtrahend[slot]) | 0;
      // Adds t to a negative difference without a branch, which would be mispredicted half the time.
      limb[slot] = difference + ((difference >> 31) & t);
    }
    return circuit.multiplyPlain(match, limb);
  });
}

/** Adds b to the differences: a in the bins with a match, and b in the others. */
export function completeSelection(
  circuit: Circuit,
  differences: readonly Encrypted[],
  b: readonly Slots[],
): Encrypted[] {
  return differences.map((difference, index) => circuit.addPlain(difference, b[index]));
}

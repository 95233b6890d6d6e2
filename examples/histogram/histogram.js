import { addAll, checkKeys, defineFunction, PepsiError } from 'pepsi-psi/core';
import { sumSlots, zeroSumMask } from 'pepsi-psi/core';

/** How many matches fall in each category. An item's category is its first value, from 0. */
export const histogram = defineFunction({
  name: 'histogram',
  source: { url: import.meta.url, export: 'histogram' },
  reads: ['values'],

  options({ categories = 4, ...others }) {
    checkKeys(others, [], 'histogram, besides categories');
    if (Number.isInteger(categories) && categories >= 1 && categories <= 64) return { categories };
    throw new PepsiError('INVALID_OPTION', 'categories must be an integer from 1 to 64.');
  },

  // A count must not wrap around.
  needs: ({ clientSize }) => ({ minPlaintextModulus: clientSize + 1 }),

  check({ values: [{ values, decimals }] }, { options: { categories } }) {
    if (decimals === 0 && values.every((value) => value >= 0 && value < categories)) return;
    throw new PepsiError('INVALID_INPUT', `Categories are integers from 0 to ${categories - 1}.`);
  },

  // One total for each category: the matches whose entry is in it.
  batch({ circuit, match, set, entries, options }) {
    const members = Array.from(
      { length: options.categories },
      () => new Uint32Array(entries.length),
    );
    entries.forEach((row, slot) => {
      if (row >= 0) members[Number(set.values[0].values[row])][slot] = 1;
    });
    return members.map((member) => circuit.multiplyPlain(match, member));
  },

  // Each total gets a mask of its own, which hides every slot and leaves their sum.
  finish({ circuit, totals, random, slots, plaintextModulus }) {
    return totals[0].map((_, category) => {
      const ofTables = totals.map((table) => table[category]);
      const mask = zeroSumMask(random(`category ${category}`), slots, plaintextModulus);
      return circuit.addPlain(addAll(circuit, ofTables), mask);
    });
  },

  decode: (outputs, { plaintextModulus }) => outputs.map((x) => sumSlots(x, plaintextModulus)),
});

export default histogram;

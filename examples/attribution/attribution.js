import { idInputs, sum, within } from 'pepsi-psi/circuits';
import { defineFunction, withColumns } from 'pepsi-psi/core';

const total = withColumns(sum, ['spent']);
const inputsOf = ({ window }) => idInputs({ seen: { bits: 32, window } });

/** The total `spent` by those who `bought` after they saw the advert, and at most `window` later. */
export default defineFunction({
  ...total,
  name: 'attribution',
  source: { url: import.meta.url, export: 'default' },

  options({ window = 7 * 24 * 3600, ...others }) {
    inputsOf({ window }); // Refuses a window that is out of range.
    return { ...sum.options(others), window };
  },

  encode: (context) => inputsOf(context.options).encode(context, { seen: context.input?.values }),

  // To `sum`, a purchase outside the window is no match.
  batch(context) {
    const inTime = within(context, inputsOf(context.options).read(context).seen, 'bought');
    return total.batch({ ...context, match: context.circuit.multiply(context.match, inTime) });
  },
});

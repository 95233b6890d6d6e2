/*
 * Matching by interpolation, for functions that need only a value that is zero on a match.
 *
 * An id's hash gives its bins, a key in Z_t and a fingerprint. The server deals each bin into groups, and
 * finds for each group the polynomials D that take its keys to its fingerprints (`polynomials.ts`). The
 * client encrypts powers of its keys (`client.ts`), and gets R · (D(key) − fingerprint) for a fresh
 * uniform matrix R (`matching.ts`). A count then moves the bins, so that only the number of zeros tells
 * (`shuffle.ts`). `docs/protocol.md` credits the sources, and `docs/security.md` has the argument.
 */
import type { HeBackend } from 'pepsi-psi/backend';
import { buildClientTable } from '../hashing/client-table.js';
import type { Matcher } from '../plan/matcher.js';
import type { Plan } from '../plan/plan.js';
import { packPowers, readCount, readMatches } from './client.js';
import type { Payload } from '../function/interpolable.js';
import { binningOf } from './identity.js';
import { plainInterpolator } from './lagrange.js';
import { PolynomialMatching } from './matching.js';
import { tableMemory } from './memory.js';
import { Layout, type Shape } from './shape.js';
import { PolynomialTable } from './table.js';

/** The interpolating matcher for one plan. */
export function interpolatingMatcher(
  given: { plan: Plan; backend: HeBackend; payload?: Payload },
  shape: Shape,
  total: Matcher['totals'][number],
): Matcher {
  const { plan, backend, payload } = given;
  const { groups, babySteps, giantSteps, fingerprintLimbs, plaintextModulus } = shape;
  const layout = new Layout(shape);
  const binning = binningOf(plan);

  return {
    pins: { groups, babySteps, giantSteps, fingerprintLimbs },
    inputsPerTable: layout.babies.periods.length + layout.giants.periods.length,
    inputsAtOnce: layout.babies.periods.length + Math.min(1, layout.giants.periods.length),
    totals: Array.from({ length: layout.limbs }, () => total),
    // Each group of each bin answers one test for zero.
    guesses: shape.tables * layout.bins * groups,
    tableMemory: (part, budgetBytes) => tableMemory(plan, shape, part, budgetBytes),

    place(ids, outputs) {
      const { items, column } = buildClientTable(ids, binning, outputs);
      return { items, plaintexts: (table) => packPowers(layout, column(table)) };
    },

    decode(fn, outputs, context) {
      const results = shape.shuffled
        ? readCount(layout, outputs)
        : readMatches(layout, outputs, context.items);
      return fn.decode(results, { ...context, segments: 1 });
    },

    async openTable(source) {
      const interpolate =
        (await backend.createInterpolator?.(plaintextModulus)) ??
        plainInterpolator(plaintextModulus);
      const recipe = { plan, shape, payload, tableKey: source.tableKey, interpolate };
      const table = new PolynomialTable(layout, source, recipe);
      return { table, begin: (workspace) => new PolynomialMatching(layout, table, workspace) };
    },
  };
}

import {
  checkKeys,
  defineFunction,
  formatDecimal,
  parseDecimal,
  PepsiError,
  type CircuitFunction,
  type Json,
  type Setting,
  type Takes,
} from 'pepsi-psi/core';
import { symmetric } from '#core';
import { maskedSums } from './masked-sum.js';
import { laplaceMechanism, readEpsilon, type Mechanism } from './mechanism.js';
import { eachColumn, formatTotals, magnitude, type ColumnTotals } from './values.js';

/** The public options of {@link dpSum}. */
export interface DpSumOptions {
  /** The privacy budget of one query (ε), from 0.000001 to 1000000. Required. */
  readonly epsilon: number;
  /**
   * A positive decimal, such as `'500.00'`, that no value exceeds in size. Required. It is public, so
   * choose it without looking at the data.
   */
  readonly bound: string;
}

const { batch, finish, read } = maskedSums<DpSumOptions>(eachColumn, (context, column) =>
  mechanismOf(context, column).draw(context.random(`noise of column ${column}`)),
);

/**
 * For each value column, the sum over the matching ids plus discrete Laplace noise, which the server
 * draws and the client never sees.
 *
 * Adding or removing one server item changes each sum by at most `bound`. The columns share ε
 * equally, so the noise has scale bound · columns / ε, in steps of the column's last decimal. One
 * query is (ε, columns · 2^-128)-differentially private. Budgets add up over queries; a server
 * with named clients counts them.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { dpSum } from 'pepsi-psi/circuits';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 *
 * const set = createServerSet([
 *   { id: 'ann', value: '19.99' },
 *   { id: 'bo', value: '-5.00' },
 * ]);
 * const both = { backend: simd, function: dpSum };
 * const server = await createServer({ ...both, set, options: { epsilon: 1, bound: '20' } });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query(['ann', 'bo', 'cy']);
 * const { value } = await query.decode(await server.respond(query.request));
 * console.log(`14.99, give or take: ${value}`);
 * ```
 */
export const dpSum: CircuitFunction<
  DpSumOptions,
  void,
  ColumnTotals,
  Takes<DpSumOptions>
> = defineFunction({
  name: 'dp-sum',
  source: { url: import.meta.url, export: 'dpSum' },
  reads: ['values'],

  options(given) {
    checkKeys(given, ['epsilon', 'bound'], 'the function dp-sum');
    return { epsilon: readEpsilon(given.epsilon), bound: readBound(given.bound) };
  },

  epsilon: ({ epsilon }) => epsilon,

  needs(setting) {
    const matches = Math.min(setting.clientSize, setting.serverSize);
    setting.values.forEach(({ name }, column) => {
      if (largestResult(setting, column, matches) < 2n ** 63n) return;
      throw new PepsiError(
        'INVALID_OPTION',
        `With its noise, a sum over the column "${name}" could leave 64 signed bits. ` +
          'Lower the bound, raise epsilon or use fewer decimals.',
      );
    });
    return {};
  },

  check(set, setting) {
    set.values.forEach(({ name, values }, column) => {
      const bound = boundInUnits(setting, column);
      if (values.every((value) => magnitude(value) <= bound)) return;
      throw new PepsiError(
        'INVALID_INPUT',
        `The column "${name}" has a value beyond the bound, ${setting.options.bound}. ` +
          'Clamp the values or raise the bound.',
      );
    });
  },

  batch,
  finish,

  decode(outputs, context) {
    const totals = read(outputs, context);
    const matches = context.items.length;
    if (totals.some((total, at) => magnitude(total) > largestResult(context, at, matches))) {
      throw new PepsiError('MALFORMED_MESSAGE', 'The response has a total that is out of range.');
    }
    return formatTotals(context.values, totals);
  },
});

symmetric(dpSum);

function readBound(bound: Json | undefined): string {
  try {
    const { units, decimals } = parseDecimal(typeof bound === 'string' ? bound : '');
    // One spelling for each bound, so that '100.0' and '100' are the same option.
    if (units > 0n) return formatDecimal(units, decimals).replace(/\.0*$|(?<=\.\d*)0+$/, '');
  } catch {
    // What is not a decimal is refused below, like any other wrong value.
  }
  throw new PepsiError('INVALID_OPTION', "bound must be a positive decimal string, such as '500'.");
}

/** The bound in steps of a column's last decimal, rounded down since values are whole steps. */
function boundInUnits({ options, values }: Setting<DpSumOptions>, column: number): bigint {
  const { units, decimals } = parseDecimal(options.bound);
  return (units * 10n ** BigInt(values[column].decimals)) / 10n ** BigInt(decimals);
}

function mechanismOf(setting: Setting<DpSumOptions>, column: number): Mechanism {
  const sensitivity = boundInUnits(setting, column) || 1n;
  return laplaceMechanism(setting.options.epsilon, sensitivity, setting.values.length);
}

function largestResult(setting: Setting<DpSumOptions>, column: number, matches: number): bigint {
  return BigInt(matches) * boundInUnits(setting, column) + mechanismOf(setting, column).reach;
}

import type { Encrypted } from '../function/circuit.js';
import type { BatchContext, CircuitFunction, Setting } from '../function/definition.js';
import { runBatch } from '../function/steps.js';
import { seenThrough } from './views.js';

/** A function that is made to be called from another's steps. It always has a batch step. */
export type Part<Options, Input, Result> = CircuitFunction<Options, Input, Result> &
  Required<Pick<CircuitFunction<Options, Input, Result>, 'batch'>>;

/**
 * A function whose masks, and whose `once`, are apart from those of its caller and of every part with
 * another name. Call its steps from your own; {@link shapeOf} says how many values they pass on. To
 * run functions side by side, {@link combine} does all that.
 *
 * @example
 * ```ts
 * import { cardinality } from 'pepsi-psi/circuits';
 * import { asPart, defineFunction } from 'pepsi-psi/core';
 *
 * const count = asPart('count', cardinality);
 *
 * // How many matches have a negative balance.
 * export const overdrawn = defineFunction({
 *   ...count,
 *   name: 'overdrawn',
 *   reads: ['values'],
 *   batch(context) {
 *     const { circuit, match, set, entries } = context;
 *     const negative = Uint32Array.from(entries, (row) => Number(set.values[0]!.values[row]! < 0n));
 *     return count.batch({ ...context, match: circuit.multiplyPlain(match, negative) });
 *   },
 * });
 * ```
 */
export function asPart<Options, Input, Result>(
  name: string,
  fn: CircuitFunction<Options, Input, Result>,
): Part<Options, Input, Result> {
  // A quoted name ends where it says, so no two parts can reach one purpose.
  const within = (purpose: string): string => `${JSON.stringify(name)}/${purpose}`;
  function scoped<Given extends Setting<unknown>>(context: Given): Given {
    const { random, once, clientBits } = context as Partial<BatchContext<unknown>>;
    return {
      ...context,
      ...(random && { random: (purpose: string) => random(within(purpose)) }),
      ...(once && { once: <T>(key: string, compute: () => T) => once(within(key), compute) }),
      ...(clientBits && {
        clientBits: (key: string, make: () => Encrypted[]) => clientBits(within(key), make),
      }),
    };
  }
  return { ...seenThrough(fn, scoped), batch: (context) => runBatch(fn, scoped(context)) };
}

import {
  asPart,
  checkKeys,
  PepsiError,
  reduceMod,
  shapeOf,
  streamFromSeed,
  type CircuitFunction,
  type Context,
  type JsonObject,
  type Part,
  type Setting,
  type Slots,
} from 'pepsi-psi/core';
import { copiesOfMatch, countCopies } from './count-copies.js';
import { findKey, lockKey, lockOutputs } from './count-lock.js';

/** The public option that {@link gateOnCount} adds. */
export interface GateOptions {
  /** With fewer matches than this (T), the result is `null`. By default there is always a result. */
  readonly minMatches?: number;
}

/**
 * Gives a function the option `minMatches`. With fewer matches the client learns only that there are
 * fewer; with enough it learns the function's result, and not the count.
 *
 * Every slot of the function's outputs gets a pad from a fresh key, which the client can read only if
 * the count is high enough. That takes a prime t and the rotation keys of `threshold`. Without the
 * option, nothing is added. A request with a spoilt slot opens it with the chance `plan.gateFailure`.
 *
 * @example
 * ```ts
 * import { gateOnCount } from 'pepsi-psi/circuits';
 * import { defineFunction } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * // With the options { minMatches: 10 }: the matching ids, if there are ten.
 * export const enough = defineFunction({ ...gateOnCount(intersection), name: 'enough' });
 * ```
 */
export function gateOnCount<Options, Input, Result>(
  fn: CircuitFunction<Options, Input, Result>,
): CircuitFunction<Options & GateOptions, Input, Result | null> {
  // The inner steps see the gate's option among theirs, and pass over it.
  const inner = asPart('gated', fn) as Part<Options & GateOptions, Input, Result>;
  const leastOf = ({ options }: Setting<GateOptions>): number | undefined => options.minMatches;

  /** For each of the inner function's outputs, its circuit, its modulus and its pad. */
  function padsOf(key: Slots, context: Context<Options & GateOptions>): Pad[] {
    const seed = new Uint8Array(key.buffer);
    return shapeOf(inner, context).outputs.map((circuit, output) => {
      const modulus = [context.plaintextModulus, ...context.sideModuli][circuit];
      const slots = streamFromSeed(seed, `output ${output}`).uniform(context.slots, modulus);
      return { circuit, modulus, slots };
    });
  }

  return {
    ...inner,
    // Whether there is a result depends on the exact count, so the gate is not differentially private.
    epsilon: undefined,

    options({ minMatches, ...others }: JsonObject) {
      if (!fn.options) checkKeys(others, [], `the function ${fn.name}, besides minMatches`);
      const options = (fn.options?.(others) ?? {}) as Options & GateOptions;
      if (minMatches === undefined) return options;
      if (typeof minMatches === 'number' && Number.isSafeInteger(minMatches) && minMatches >= 1) {
        return { ...options, minMatches };
      }
      throw new PepsiError('INVALID_OPTION', 'minMatches must be an integer from 1.');
    },

    needs(setting) {
      const needs = inner.needs?.(setting) ?? {};
      if (leastOf(setting) === undefined) return needs;
      const minPlaintextModulus = Math.max(needs.minPlaintextModulus ?? 2, setting.clientSize + 1);
      return { ...needs, minPlaintextModulus, primeModulus: true };
    },

    batch(context) {
      const terms = inner.batch(context);
      return leastOf(context) === undefined ? terms : [...terms, ...copiesOfMatch(context)];
    },

    finish(context) {
      const least = leastOf(context);
      if (least === undefined) return inner.finish(context);
      const { circuit, sides, totals } = context;
      const { key, outputs } = lockKey(context, least);
      const open = inner.finish({
        ...context,
        totals: totals.map((own) => own.slice(0, -countCopies(context))),
      });
      const padded = padsOf(key, context).map((pad, at) =>
        [circuit, ...sides][pad.circuit].addPlain(open[at], pad.slots),
      );
      return [...outputs, ...padded];
    },

    decode(outputs, context) {
      const least = leastOf(context);
      if (least === undefined) return inner.decode(outputs, context);
      const key = findKey(outputs, context, least);
      if (key === undefined) return null;
      const padded = outputs.slice(lockOutputs(context, least));
      const open = padsOf(key, context).map(({ slots, modulus }, at) =>
        slots.map((pad, slot) => reduceMod(padded[at][slot] - pad, modulus)),
      );
      return inner.decode(open, context);
    },
  };
}

interface Pad {
  readonly circuit: number;
  readonly modulus: number;
  readonly slots: Slots;
}

import type { CircuitFunction, Context } from '../function/definition.js';
import { traceFunction } from '../plan/trace.js';

/** How many values a function's steps pass on. Circuit 0 is the main one, and the sides follow. */
export interface FunctionShape {
  /** For each circuit, the inputs that the function reads. */
  readonly inputs: readonly number[];
  /** The terms that its batch step returns. */
  readonly totals: number;
  /** The circuit of each output. */
  readonly outputs: readonly number[];
}

/** Enough for every layout that one search for a plan tries. */
const MAX_REMEMBERED = 64;

const known = new WeakMap<object, Map<string, FunctionShape>>();

/**
 * Finds a function's shape by running its steps on dummies, once for each plan. A function that calls
 * another needs it to tell that one's totals and outputs from its own.
 *
 * @param context - Any step's context, with the options that `fn` gets.
 */
export function shapeOf<Options>(
  fn: CircuitFunction<Options, never, unknown>,
  context: Context<Options>,
): FunctionShape {
  const { options, clientSize, serverSize, labels, values } = context;
  const { tables, slots, rows, segments, plaintextModulus, sideModuli, formatVersion } = context;
  const setting = { options, clientSize, serverSize, labels, values };
  const own = {
    ...setting,
    tables,
    slots,
    rows,
    segments,
    plaintextModulus,
    sideModuli,
    formatVersion,
  };
  const key = JSON.stringify(own);

  const shapes = known.get(fn) ?? new Map<string, FunctionShape>();
  known.set(fn, shapes);
  if (!shapes.has(key)) {
    if (shapes.size === MAX_REMEMBERED) shapes.clear();
    const { circuits, totals, outputs } = traceFunction(fn, own, 'text');
    shapes.set(key, {
      inputs: circuits.map(({ inputs }) => inputs),
      totals: totals.length,
      outputs: outputs.map(({ circuit }) => circuit),
    });
  }
  return shapes.get(key)!;
}

import { PepsiError, type JsonObject, type SlotSpace } from 'pepsi-psi/backend';
import { isPrime } from '#backend';
import type { Context } from '../function/definition.js';
import { chooseBinnings, type BinningChoice } from './binning.js';
import type { Problem } from '../plan/problem.js';
import { traceFunction, widenRandomScalars, type Trace } from '../plan/trace.js';

/** All that follows from a slot space and its segments, before the Hamming weight is chosen. */
export interface Layout {
  /** The main circuit's space, then those of the sides. */
  readonly spaces: readonly SlotSpace[];
  /** Those that the options allow: with even segments first, and then without. */
  readonly binnings: readonly BinningChoice[];
  readonly context: Context<JsonObject>;
  readonly trace: Trace;
}

/** Chooses the bins for a space, and sees what the function does in it. */
export function layOut(problem: Problem, space: SlotSpace, segments: number): Layout {
  const { setting, needs } = problem;
  if (needs.primeModulus && !isPrime(space.plaintextModulus)) {
    throw new PepsiError(
      'UNSUPPORTED',
      `It needs a prime plaintext modulus, and the backend's is ${space.plaintextModulus}.`,
    );
  }
  if (segments > space.slots / space.rows) {
    throw new PepsiError('UNSUPPORTED', `A row has too few slots for ${segments} segments.`);
  }
  const binnings = chooseBinnings(problem, space.slots, segments);
  const sides = sideSpaces(problem, space);
  const context = {
    ...setting,
    tables: binnings[0].bins / space.slots,
    slots: space.slots,
    rows: space.rows,
    segments,
    plaintextModulus: space.plaintextModulus,
    sideModuli: sides.map((side) => side.plaintextModulus),
    formatVersion: problem.formatVersion,
  };
  return { spaces: [space, ...sides], binnings, context, trace: rehearse(problem, context) };
}

/** Problems whose scalars were seen to be fixed. Finding that out takes many rehearsals. */
const steady = new WeakSet<Problem>();

/** A step that fails here has met data that its author did not expect, so say what that was. */
function rehearse(problem: Problem, context: Context<unknown>): Trace {
  const { fn, ids } = problem;
  try {
    const again = (draw?: number): Trace => traceFunction(fn, context, ids, draw);
    const trace = again();
    if (!steady.has(problem) && !widenRandomScalars(trace, again)) steady.add(problem);
    return trace;
  } catch (cause) {
    if (cause instanceof PepsiError) throw cause;
    throw new PepsiError(
      'INVALID_INPUT',
      `The planner ran the steps of ${fn.name} on one batch of dummies, from an empty set with ` +
        `${context.values.length} value column(s), and they threw ${String(cause)}.`,
      { cause },
    );
  }
}

function sideSpaces({ backend, needs }: Problem, main: SlotSpace): SlotSpace[] {
  const { count = 0, minPlaintextModulus = 2 } = needs.sides ?? {};
  const sides: SlotSpace[] = [];
  for (let least = minPlaintextModulus; sides.length < count;) {
    const side = backend
      .spaces(least)
      .find(({ slots, rows }) => slots === main.slots && rows === main.rows);
    if (side === undefined) {
      throw new PepsiError(
        'UNSUPPORTED',
        `There are no ${count} prime plaintext moduli of at least ${minPlaintextModulus}.`,
      );
    }
    sides.push(side);
    least = side.plaintextModulus + 1;
  }
  return sides;
}

import type { Slots } from 'pepsi-psi/backend';
import type { ServerSet } from '#sets';
import type { CircuitFunction, Context } from './definition.js';

/** What goes to the client with a match, as limbs below t. */
export interface Payload {
  limbCount(context: Context<unknown>): number;
  /**
   * Gives the limbs for some rows of a set, which are asked for in order.
   *
   * @param context - Has a slot for each entry.
   * @param entries - A row, or −1 for a dummy.
   */
  write(context: Context<unknown>, set: ServerSet, entries: Int32Array): (limb: number) => Slots;
}

/** What a function shows the client, which is all that this matcher knows of it. */
export interface Reveals {
  /** Whether that is only the number of matches, and not which they are. */
  readonly countOnly?: boolean;
  readonly payload?: Payload;
}

/** A function that may run on the interpolating matcher. */
export interface Interpolable extends Reveals {
  readonly fn: CircuitFunction;
}

const byName = new Map<string, Interpolable>();

/**
 * Lets a built-in function run on the interpolating matcher, which takes the place of its server steps.
 *
 * The mark is on this very object. A copy of it, or a function made from it, may have been written to
 * hide the intersection, and must not inherit a matcher that shows it.
 */
export function interpolable(fn: CircuitFunction, reveals: Reveals): void {
  byName.set(fn.name, { ...reveals, fn });
}

/** The marked function with this name, if there is one. */
export function interpolableNamed(name: string): Interpolable | undefined {
  return byName.get(name);
}

/** The mark of this very function, if it has one. */
export function interpolableOf(fn: CircuitFunction): Interpolable | undefined {
  const marked = byName.get(fn.name);
  return marked?.fn === fn ? marked : undefined;
}

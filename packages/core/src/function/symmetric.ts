import type { CircuitFunction } from './definition.js';

const byName = new Map<string, CircuitFunction>();

/**
 * Declares that a built-in function only adds up slots, and never looks at the one of a given id. The
 * server may then put an entry in any segment of its bin, which fills the batches better.
 *
 * The mark is on this very object, since a copy may have other steps.
 */
export function symmetric(fn: CircuitFunction): void {
  byName.set(fn.name, fn);
}

/** The marked function with this name, if there is one. */
export function symmetricNamed(name: string): CircuitFunction | undefined {
  return byName.get(name);
}

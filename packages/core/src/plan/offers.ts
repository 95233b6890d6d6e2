// What every matcher asks a backend.
import {
  PepsiError,
  type JsonObject,
  type Needs,
  type Offer,
  type SlotSpace,
} from 'pepsi-psi/backend';
import type { Problem } from './problem.js';

/** Whether a slot space is as the pins have it. */
export function isAsPinned({ pins }: Problem, space: SlotSpace): boolean {
  const keys = ['slots', 'rows', 'plaintextModulus'] as const;
  return keys.every((key) => space[key] === (pins[key] ?? space[key]));
}

/**
 * The backend's slot spaces with a t of at least `least`, as far as the pins allow them.
 *
 * @throws {@link PepsiError} `UNSUPPORTED` if there is none, or `UNSAFE_PARAMETERS`.
 */
export function spacesFor(problem: Problem, least: number): readonly SlotSpace[] {
  const { backend, fn, pins } = problem;
  if (pins.plaintextModulus !== undefined && pins.plaintextModulus < least) {
    throw new PepsiError('UNSAFE_PARAMETERS', `${fn.name} needs t of at least ${least} here.`);
  }
  const offered = backend.spaces(pins.plaintextModulus ?? least);
  const allowed = offered.filter((space) => isAsPinned(problem, space));
  if (allowed.length > 0) return allowed;
  const listed = offered.map((space) => `${space.slots} slots modulo ${space.plaintextModulus}`);
  throw new PepsiError(
    'UNSUPPORTED',
    offered.length > 0
      ? `No slot space is as pinned. The backend offers ${listed.join(', ')}.`
      : `At these sizes it needs a plaintext modulus of ${pins.plaintextModulus ?? least}, and the backend has none so large.`,
  );
}

/** The flooding of each of a response's ciphertexts. Statistical distances add up over them. */
export function floodBitsFor({ circuitPrivacyBits: bits }: Problem, outputs: number): number {
  return bits && bits + Math.ceil(Math.log2(outputs));
}

/**
 * The backend's offers, if it has the operations at all.
 *
 * @throws {@link PepsiError} As {@link HeBackend.offers} does.
 */
export function askBackend(
  { backend }: Problem,
  needs: Needs,
  pinned: JsonObject = {},
): readonly Offer[] {
  const uses = (operation: string): boolean =>
    needs.layers.some((layer) => layer.operation === operation);
  const { multiply, lookup, rotate } = backend.capabilities;
  const lacking = [
    uses('multiply') && !multiply && 'products of ciphertexts',
    uses('lookup') && !lookup && 'table lookups',
    needs.rotations.length > 0 && !rotate && 'rotations',
  ].find(Boolean);
  if (lacking) throw new PepsiError('UNSUPPORTED', `It takes ${lacking}, which the backend lacks.`);
  return backend.offers(needs, pinned);
}

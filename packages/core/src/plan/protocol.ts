import { hexToBytes } from '@noble/hashes/utils.js';
import type { Configuration, HeBackend, Sizes, Usage } from 'pepsi-psi/backend';
import type { CodewordCheck } from '../circuit/codeword-check.js';
import type { Equality } from '../circuit/equality.js';
import type { RotationRoutes } from '../circuit/rotation-routes.js';
import type { Scales } from '../circuit/scaled-circuit.js';
import type { Packing } from '../code/packing.js';
import type { CircuitFunction } from '../function/definition.js';
import { binShape } from '../hashing/bin-shape.js';
import type { Binning } from '../hashing/hasher.js';
import type { Plan } from './plan.js';

/** One circuit, with its own keys. */
export interface Lane extends Scales {
  readonly configuration: Configuration;
  /** The server's. In format version 1 its needs exceed the published ones by the codeword check. */
  readonly evaluation: Configuration;
  readonly sizes: Sizes;
  /** How many plaintexts the function's `encode` step gives it. */
  readonly inputs: number;
  readonly routes: RotationRoutes;
}

/** A plan with all that is needed to follow it. Both parties derive the same one. */
export interface Protocol {
  readonly plan: Plan;
  readonly backend: HeBackend;
  readonly fn: CircuitFunction;
  readonly equality: Equality;
  readonly packing: Packing;
  /** The main circuit, then the sides. */
  readonly lanes: readonly Lane[];
  /** The usage of each thing that the batch step returns. */
  readonly totals: readonly Usage[];
  /** The lane of each ciphertext in the response. */
  readonly outputs: readonly number[];
  readonly check?: CodewordCheck;
  /** Why there is no check, if there is none. */
  readonly unchecked?: string;
  /** The purposes that the function seems to draw for two masks. */
  readonly reusedMasks: readonly string[];
  /** The weaknesses that the function disclosed. */
  readonly weaknesses: readonly string[];
}

/** The part of a plan that the hash functions depend on. */
export function binningOf(plan: Plan): Binning {
  const { ids, slots, rows, effectiveBits, seed } = plan;
  return { ...binShape(plan), ids, slots, rows, effectiveBits, seed: hexToBytes(seed) };
}

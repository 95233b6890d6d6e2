import type { Configuration, HeBackend, Layer, Sizes } from 'pepsi-psi/backend';
import type { RotationRoutes } from '../circuit/rotation-routes.js';
import type { Scales } from '../circuit/scaled-circuit.js';
import type { CircuitFunction } from '../function/definition.js';
import type { Matcher } from './matcher.js';
import type { Plan } from './plan.js';
import type { Problem } from './problem.js';

/** One circuit, with its own keys. */
export interface Lane extends Scales {
  readonly configuration: Configuration;
  /** The server's. In format version 1 its needs exceed the published ones by the codeword check. */
  readonly evaluation: Configuration;
  /** The layers that the server's operations are charged against. */
  readonly metered: readonly Layer[];
  readonly sizes: Sizes;
  /** How many plaintexts the function's `encode` step gives it. */
  readonly inputs: number;
  readonly routes?: RotationRoutes;
}

/** A plan with all that is needed to follow it. Both parties derive the same one. */
export interface Protocol {
  readonly plan: Plan;
  readonly backend: HeBackend;
  readonly fn: CircuitFunction;
  readonly matcher: Matcher;
  /** The main circuit, then the sides. */
  readonly lanes: readonly Lane[];
  /** The lane of each ciphertext in the response. */
  readonly outputs: readonly number[];
  /** The ways in which it protects the set less than its operator would expect. */
  readonly warnings: readonly string[];
  /** On a server only: the secret by which all its threads and workers lay out the set alike. */
  readonly tableKey?: Uint8Array;
}

/** A protocol that keeps every bound. */
export interface Priced {
  readonly protocol: Protocol;
  /** What the goal minimizes. */
  readonly cost: number;
}

type Heading = 'function' | 'backend' | 'formatVersion' | 'ids' | 'annotations' | 'seed';

/** The part of a plan that no matcher has a say in. */
export function planHeading(
  problem: Problem,
): Pick<Plan, Heading | 'securityBits' | 'failureBits' | 'circuitPrivacyBits'> {
  const { fn, backend, formatVersion, ids, annotations, failureBits, circuitPrivacyBits } = problem;
  return {
    function: fn.name,
    backend: backend.name,
    formatVersion,
    ids,
    annotations,
    securityBits: backend.securityBits,
    failureBits,
    circuitPrivacyBits,
    seed: problem.pins.seed,
  };
}

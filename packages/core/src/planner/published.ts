import { equalBytes } from '@noble/ciphers/utils.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { PepsiError, type HeBackend } from 'pepsi-psi/backend';
import * as v from 'valibot';
import { canonicalJson } from '#backend';
import type { CircuitFunction } from '../function/definition.js';
import { readEnvelope, writeEnvelope, type Stamp } from '../messages/envelope.js';
import { jsonObject, validate } from '../validate.js';
import { solve } from './planner.js';
import type { Pins } from '../plan/options.js';
import { traceFunction } from '../plan/trace.js';
import { interpolableNamed } from '../function/interpolable.js';
import { symmetricNamed } from '../function/symmetric.js';
import { resolveProblem } from '../plan/problem.js';
import type { Protocol } from '../plan/protocol.js';

/** Names a plan in every message that follows it. */
export function stampOf(protocol: Protocol): Stamp {
  return { version: protocol.plan.formatVersion, fingerprint: sha256(describe(protocol)) };
}

/** The message from which a client, or a worker, derives the same protocol. */
export function publish(protocol: Protocol): Promise<Uint8Array<ArrayBuffer>> {
  return writeEnvelope('plan', stampOf(protocol), [describe(protocol)]);
}

/**
 * A plan is published as the planner's input with every choice pinned. The reader plans again and
 * so checks each bound itself; `shape` shows whether its function is the writer's.
 */
function describe({ plan, backend, matcher, lanes, outputs }: Protocol): Uint8Array {
  const [main, ...sides] = plan.configurations.map(({ parameters }) => parameters);
  const { options, ids, clientSize, serverSize, labels, values, annotations, failureBits } = plan;
  const { slots, rows, plaintextModulus, bins, seed } = plan;
  const description = {
    format: backend.format,
    function: plan.function,
    problem: {
      options,
      ids,
      clientSize,
      serverSize,
      labels,
      values,
      annotations,
      failureBits,
      circuitPrivacy: plan.circuitPrivacyBits || false,
      ...(plan.formatVersion > 1 && !plan.codewordCheck && { insecureSkipCodewordCheck: true }),
      ...(plan.formatVersion > 2 && { matcher: plan.matcher }),
      pins: {
        slots,
        rows,
        plaintextModulus,
        bins,
        ...matcher.pins,
        seed,
        backend: main,
        sides,
        ...(plan.formatVersion > 1 && { segments: plan.segments }),
      },
    },
    shape: {
      lanes: lanes.map(({ configuration, inputs }) => ({ ...configuration.needs, inputs })),
      outputs: outputs.length,
    },
  };
  return new TextEncoder().encode(canonicalJson(description));
}

/** A plan that left these open would have its reader search. */
const pinned = (...names: (keyof Pins)[]): v.GenericSchema<object> =>
  v.looseObject(Object.fromEntries(['slots', ...names].map((name) => [name, v.number()])));

const descriptionSchema = v.strictObject({
  format: v.pipe(v.string(), v.maxLength(200)),
  function: v.pipe(v.string(), v.maxLength(200)),
  problem: v.looseObject({
    pins: v.union([
      pinned('hammingWeight'),
      pinned(
        'plaintextModulus',
        'segments',
        'groups',
        'babySteps',
        'giantSteps',
        'fingerprintLimbs',
      ),
    ]),
  }),
  shape: jsonObject,
});

/** No reader takes a longer plan. */
export const MAX_PLAN_BYTES = 2 ** 20;

/** What a published plan says before it has been checked. */
export interface PlanHeading {
  /** The {@link HeBackend.format} of the backends that can follow it. */
  readonly format: string;
  /** The name of its function. */
  readonly function: string;
}

/**
 * Reads which backend and function a published plan is for, so that they can be loaded.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` or `UNSUPPORTED_VERSION`.
 */
export async function readPlanHeading(published: Uint8Array): Promise<PlanHeading> {
  const { description } = await read(published);
  return { format: description.format, function: description.function };
}

/**
 * Derives the protocol of a published plan, trusting none of it, on the first backend that can
 * follow it. Backends with one format may differ in the parameters that they support.
 *
 * @throws {@link PepsiError} `UNSAFE_PARAMETERS` if it misses a bound that it claims,
 * `MISMATCHED_MESSAGE` if it is for another format or function, `UNSUPPORTED` or `MALFORMED_MESSAGE`.
 */
export async function adopt(
  published: Uint8Array,
  backends: readonly HeBackend[],
  fn: CircuitFunction,
): Promise<Protocol> {
  const { description, version, fingerprint } = await read(published);
  const mismatch = (message: string): PepsiError => new PepsiError('MISMATCHED_MESSAGE', message);
  const speakers = backends.filter(({ format }) => format === description.format);
  if (speakers.length === 0) {
    const names = backends.map(({ name, format }) => `${name} (${format})`).join(' or ');
    throw mismatch(
      `The plan is for ${JSON.stringify(description.format)}, not the format of ${names}. ` +
        'Name a backend of that format (--backend).',
    );
  }
  if (description.function !== fn.name) {
    throw mismatch(
      `The plan is for the function ${JSON.stringify(description.function)}, not ${fn.name}.`,
    );
  }
  const protocol = planAgain({ ...description.problem, formatVersion: version }, speakers, fn);
  if (!equalBytes(stampOf(protocol).fingerprint, fingerprint)) throw anotherVersion(fn);
  return protocol;
}

/**
 * {@link adopt} for a client, whose function may be a built-in one with another `decode`, as `mapResult`
 * makes. Under interpolation or even segments the server has the built-in one itself, so the plan is
 * that one's. The client's must then have its shape, just as in any other plan.
 */
export async function adoptAsClient(
  published: Uint8Array,
  backends: readonly HeBackend[],
  fn: CircuitFunction,
): Promise<Protocol> {
  const { description } = await read(published);
  const { matcher, pins } = description.problem as { matcher?: unknown; pins: Pins };
  const builtIn =
    matcher === 'interpolation'
      ? interpolableNamed(fn.name)?.fn
      : pins.evenSegments && symmetricNamed(fn.name);
  if (!builtIn || builtIn === fn) return adopt(published, backends, fn);
  const protocol = await adopt(published, backends, builtIn);
  const [own, expected] = [fn, builtIn].map((each) => {
    const { batch, totals, finish, outputs, circuits } = traceFunction(
      each,
      protocol.plan,
      protocol.plan.ids,
    );
    return canonicalJson([[batch, totals, finish, outputs].map(({ length }) => length), circuits]);
  });
  if (own === expected) return { ...protocol, fn };
  throw anotherVersion(fn);
}

function anotherVersion({ name }: CircuitFunction): PepsiError {
  const message = `The plan was made with another version of the function ${name}.`;
  return new PepsiError('MISMATCHED_MESSAGE', message);
}

function planAgain(
  problem: object,
  [backend, ...others]: HeBackend[],
  fn: CircuitFunction,
): Protocol {
  try {
    return solve(resolveProblem({ ...problem, backend, function: fn }));
  } catch (error) {
    if (error instanceof PepsiError && error.code === 'UNSUPPORTED' && others.length > 0) {
      return planAgain(problem, others, fn);
    }
    if (error instanceof PepsiError && !error.code.startsWith('INVALID_')) throw error;
    const reason = error instanceof Error ? error.message : '';
    throw new PepsiError('MALFORMED_MESSAGE', `The plan is not valid. ${reason}`, { cause: error });
  }
}

async function read(
  published: Uint8Array,
): Promise<Stamp & { description: v.InferOutput<typeof descriptionSchema> }> {
  const { body, ...stamp } = await readEnvelope('plan', published);
  let json: unknown;
  try {
    if (body.length <= MAX_PLAN_BYTES) json = JSON.parse(new TextDecoder().decode(body));
  } catch {
    // What is not JSON is refused below, like any other wrong value.
  }
  return {
    description: validate(descriptionSchema, json, 'the plan', 'MALFORMED_MESSAGE'),
    ...stamp,
  };
}

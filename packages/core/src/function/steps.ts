/**
 * Calls of a function's steps, each with a check of what comes back. A function is its user's code,
 * often untyped, and a slip that went unnoticed here would show up as a wrong result.
 */
import { checkKeys, PepsiError, type JsonObject } from 'pepsi-psi/backend';
import * as v from 'valibot';
import type { ServerSet } from '#sets';
import { integer, isJson, jsonObject, validate } from '../validate.js';
import type { Encrypted } from './circuit.js';
import type {
  BatchContext,
  CircuitFunction,
  ClientContext,
  Encoded,
  FinishContext,
  FunctionNeeds,
  Setting,
} from './definition.js';

const modulus = v.pipe(v.number('expected a number'), v.integer('expected an integer'));

const needsSchema = v.strictObject({
  minPlaintextModulus: v.optional(modulus),
  primeModulus: v.optional(v.boolean()),
  sides: v.optional(v.strictObject({ count: integer(0, 1024), minPlaintextModulus: modulus })),
});

const encodedSchema = v.custom<Encoded>(
  (value) =>
    v.is(jsonObject, value) &&
    Object.entries(value).every(
      ([key, list]) => ['main', 'sides'].includes(key) && Array.isArray(list ?? []),
    ),
  'expected { main: [plaintext, …] }, and perhaps sides',
);

const optionsSchema = v.custom<JsonObject>(
  (value) => v.is(jsonObject, value) && isJson(value),
  'expected a JSON object, with no bigint, NaN or class instance in it',
);

const termsSchema = v.custom<Encrypted[]>(Array.isArray, 'expected an array of encrypted values');

/** The options in the form that the plan carries. */
export function runOptions(fn: CircuitFunction, given: JsonObject): JsonObject {
  if (!fn.options) checkKeys(given, [], `the function ${fn.name}`);
  return checked(fn, 'options', optionsSchema, fn.options ? fn.options(given) : {});
}

/** What one query of a differentially private function spends. */
export function runEpsilon(fn: CircuitFunction, options: unknown): number {
  const positive = v.pipe(v.number(), v.finite(), v.gtValue(0, 'expected a positive number'));
  return checked(fn, 'epsilon', positive, fn.epsilon?.(options));
}

/** What the function asks of the planner. */
export function runNeeds(fn: CircuitFunction, setting: Setting<unknown>): FunctionNeeds {
  return checked(fn, 'needs', needsSchema, fn.needs ? fn.needs(setting) : {});
}

/** Lets the function refuse a set. */
export function runCheck(fn: CircuitFunction, set: ServerSet, setting: Setting<unknown>): void {
  const nothing = v.undefined('expected nothing, since it refuses a set by throwing');
  checked(fn, 'check', nothing, fn.check?.(set, setting));
}

/** The plaintexts of the client's input. */
export function runEncode(fn: CircuitFunction, context: ClientContext<unknown, unknown>): Encoded {
  return checked(fn, 'encode', encodedSchema, fn.encode ? fn.encode(context) : {});
}

/** One batch's terms. */
export function runBatch(
  fn: CircuitFunction,
  context: BatchContext<unknown>,
): readonly Encrypted[] {
  return checked(fn, 'batch', termsSchema, fn.batch ? fn.batch(context) : [context.match]);
}

/** The outputs. */
export function runFinish(
  fn: CircuitFunction,
  context: FinishContext<unknown>,
): readonly Encrypted[] {
  return checked(fn, 'finish', termsSchema, fn.finish(context));
}

function checked<T>(
  fn: CircuitFunction,
  step: string,
  schema: v.GenericSchema<unknown, T>,
  value: unknown,
): T {
  if (value instanceof Promise) {
    // Whatever it rejects with, the fault to report is this one.
    value.catch(() => {});
    throw new PepsiError('INVALID_OPTION', `The ${step} step of ${fn.name} must not be async.`);
  }
  return validate(schema, value, `what the ${step} step of ${fn.name} returned`);
}

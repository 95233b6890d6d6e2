import { checkKeys, type JsonObject } from 'pepsi-psi/backend';
import { withOwnSource } from '#backend';
import { functionSchema } from '../schemas.js';
import { validate } from '../validate.js';
import type { Encrypted } from './circuit.js';
import type { AnyFunction, BatchContext, CircuitFunction } from './definition.js';

const DATA = ['name', 'source', 'reads'];
const STEPS = ['options', 'needs', 'check', 'encode', 'batch', 'finish', 'decode'];

/**
 * Checks a function's definition and infers its types.
 *
 * @example
 * ```ts
 * import { defineFunction } from 'pepsi-psi/core';
 *
 * // For each distinct id of the client, whether the server holds it.
 * export const flags = defineFunction({
 *   name: 'flags',
 *   source: { url: import.meta.url, export: 'flags' },
 *   finish: ({ totals }) => totals.map(([matches]) => matches),
 *   decode: (outputs, { items }) => items.map(({ table, slot }) => outputs[table][slot] === 1),
 * });
 * ```
 * @throws {@link PepsiError} `INVALID_OPTION` for a missing or unknown part.
 */
export function defineFunction<Options = JsonObject, Input = void, Result = unknown>(
  definition: CircuitFunction<Options, Input, Result>,
): CircuitFunction<Options, Input, Result> {
  validate(functionSchema, definition, 'the definition');
  checkKeys(definition, [...DATA, ...STEPS], 'a circuit function');
  return Object.freeze(withOwnSource({ ...definition }));
}

/** Runs a function's batch step, or the default one. */
export function runBatch(fn: AnyFunction, context: BatchContext<unknown>): readonly Encrypted[] {
  return fn.batch?.(context) ?? [context.match];
}

import type { HeBackend } from 'pepsi-psi/backend';
import * as v from 'valibot';
import type { AnyFunction } from './function/definition.js';

/** Accepts a value that has these members, of these types, and names the first that it lacks. */
function having<T>(kind: string, members: Readonly<Record<string, string>>): v.GenericSchema<T> {
  const lacking = (value: unknown): string | undefined =>
    Object.keys(members).find(
      (name) => typeof (Object(value) as Record<string, unknown>)[name] !== members[name],
    );
  return v.custom<T>(
    (value) => lacking(value) === undefined,
    ({ input }) => `expected ${kind}, and this has no "${lacking(input)}"`,
  );
}

/** A value with every required member of a backend. */
export const backendSchema = having<HeBackend>('an HeBackend', {
  ...{ name: 'string', format: 'string', securityBits: 'number', capabilities: 'object' },
  ...{ status: 'function', spaces: 'function', offers: 'function' },
  ...{ createKeyHolder: 'function', createEvaluator: 'function' },
});

/** A value with every required member of a circuit function. */
export const functionSchema = having<AnyFunction>('a circuit function', {
  name: 'string',
  finish: 'function',
  decode: 'function',
});

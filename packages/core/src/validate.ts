import { PepsiError, type ErrorCode, type JsonObject } from 'pepsi-psi/backend';
import * as v from 'valibot';

/** An integer within inclusive bounds. */
export function integer(min: number, max: number): v.GenericSchema<number> {
  const message = `expected an integer from ${min} to ${max}`;
  return v.pipe(
    v.number(message),
    v.integer(message),
    v.minValue(min, message),
    v.maxValue(max, message),
  );
}

/** An object whose contents are for someone else to check. */
export const jsonObject: v.GenericSchema<JsonObject> = v.custom<JsonObject>(
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
  'expected an object',
);

/** Whether a value comes back from JSON as it was, but for members that are `undefined`. */
export function isJson(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) {
    return value === null || ['string', 'boolean'].includes(typeof value) || Number.isFinite(value);
  }
  if (Array.isArray(value)) return value.every(isJson);
  const isPlain = [null, Object.prototype].includes(Object.getPrototypeOf(value) as object | null);
  return isPlain && Object.values(value).every((member) => member === undefined || isJson(member));
}

/**
 * Checks a value against a schema, and names the first fault.
 *
 * @param what - The thing being checked, such as "the server's options".
 */
export function validate<Output>(
  schema: v.GenericSchema<unknown, Output>,
  value: unknown,
  what: string,
  code: ErrorCode = 'INVALID_OPTION',
): Output {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const path = v.getDotPath(issue);
  const unknownKey = issue.type === 'strict_object' && issue.expected === 'never';
  const fault = unknownKey ? 'there is no such option' : issue.message.slice(0, 200);
  throw new PepsiError(code, `In ${what}${path ? `, at "${path.slice(0, 80)}"` : ''}: ${fault}.`);
}

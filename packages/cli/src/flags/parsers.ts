import { InvalidArgumentError } from 'commander';
import type { Json, JsonObject } from 'pepsi-psi/core';

/** Reads a whole number, also as a power such as `2^20`. */
export function count(text: string): number {
  const [, base, exponent = '1'] = /^(\d+)(?:\^(\d+))?$/.exec(text) ?? [];
  const value = Number(base) ** Number(exponent);
  if (base !== undefined && Number.isSafeInteger(value)) return value;
  throw new InvalidArgumentError('Expected a whole number, such as 1024 or 2^20.');
}

/** Reads a whole number of at least 1. */
export function positiveCount(text: string): number {
  const value = count(text);
  if (value > 0) return value;
  throw new InvalidArgumentError('Expected at least 1.');
}

/** Reads a finite number above 0. */
export function positiveNumber(text: string): number {
  const value = Number(text);
  if (Number.isFinite(value) && value > 0) return value;
  throw new InvalidArgumentError('Expected a number above 0.');
}

/** Reads a size such as `512MB` or `2GB`, in powers of 1000. */
export function byteSize(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([kmg]?)b?$/i.exec(text) ?? [];
  if (amount === undefined) {
    throw new InvalidArgumentError('Expected a size, such as 500MB or 2GB.');
  }
  return Math.round(Number(amount) * 1000 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase()));
}

/** Makes the parser of a comma-separated list. */
export function listOf<T>(parse: (text: string) => T): (text: string) => T[] {
  return (text) => text.split(',').map((part) => parse(part.trim()));
}

/** Collects `key=value` pairs. A value is JSON if it can be, and a dot in a key nests. */
export function assignment(text: string, earlier: JsonObject = {}): JsonObject {
  const [, path, written] = /^([a-z][\w.]*)=(.*)$/is.exec(text) ?? [];
  if (path === undefined) throw new InvalidArgumentError('Expected key=value.');
  const assign = (target: JsonObject, [key, ...rest]: string[]): JsonObject => ({
    ...target,
    [key]: rest.length > 0 ? assign(Object(target[key]) as JsonObject, rest) : parseValue(written),
  });
  return assign(earlier, path.split('.'));
}

function parseValue(text: string): Json {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return text;
  }
}

/** Collects the values of an option that may be given several times. */
export function repeated(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

/** Refuses a second file or column, which would silently replace the first. */
export function once(text: string, earlier: string | undefined): string {
  if (earlier === undefined) return text;
  throw new InvalidArgumentError('This option may be given only once.');
}

/** Reads the name of a file to write. */
export function outputPath(text: string): string {
  if (text !== '-' && text !== '') return text;
  throw new InvalidArgumentError("Expected a file's name: this cannot go to standard output.");
}

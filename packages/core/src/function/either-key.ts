import { PepsiError } from 'pepsi-psi/backend';
import { isEitherKey } from '#spelling';
import { dataRead, type Id, type RowIds, type ServerSet } from '#sets';
import type { CircuitFunction } from './definition.js';

/** One of a client's distinct rows, under the id that the caller first gave for it. */
export interface AskedRow extends RowIds {
  readonly id: Id;
}

/** How a function answers for a set whose rows match on either of two keys. */
export interface EitherKeyForm<Result = unknown> {
  /** What runs on the set's entries. It has the function's name and source. */
  readonly fn: CircuitFunction<unknown, never, Result>;
  /** Whether a query names each row's pair besides its keys. */
  readonly asksPairs: boolean;
  /** Whether the weights are the only column that it reads. Its plans then name no other. */
  readonly weightsOnly?: boolean;
  /** If the result names entries: the same for rows. */
  forRows?(result: Result, rows: readonly AskedRow[]): Result;
}

const forms = new WeakMap<object, EitherKeyForm>();

/**
 * Lets a built-in function answer for such a set. The mark is on this very object: a function made from
 * it may not be linear in the matches, and would then count one row three times.
 */
export function allowEitherKey<Result>(fn: object, form: EitherKeyForm<Result>): void {
  forms.set(fn, form).set(form.fn, form);
}

/** @throws {@link PepsiError} `UNSUPPORTED` if the function cannot answer for such a set. */
export function eitherKeyForm(fn: CircuitFunction<unknown, never>): EitherKeyForm {
  const form = forms.get(fn);
  if (form) return form;
  throw new PepsiError(
    'UNSUPPORTED',
    'A set that matches on either key answers only the built-in intersection, labels, cardinality ' +
      `and sum themselves, and this ${fn.name} is none of them.`,
  );
}

/** What a function reads of a set, for those who have no protocol yet. */
export function readsOf(
  fn: CircuitFunction<unknown, never>,
  set: ServerSet,
): CircuitFunction['reads'] {
  return (isEitherKey(set) ? eitherKeyForm(fn).fn : fn).reads;
}

/** The formats of a set's data that a function's plans publish. */
export function formatsRead<Labels, Column>(
  set: { readonly labels?: Labels; readonly values: readonly Column[] },
  fn: CircuitFunction,
): { readonly labels?: Labels; readonly values: readonly Column[] } {
  const { labels, values } = dataRead(set, fn.reads);
  return { labels, values: forms.get(fn)?.weightsOnly ? values.slice(-1) : values };
}

import { PepsiError } from 'pepsi-psi/core';
import { functionSchema, type AnyFunction } from '#core';
import { importUserModule, isModulePath } from './user-module.js';

/** The package and the export of each built-in function. */
const BUILT_IN: ReadonlyMap<string, readonly [part: string, exported: string]> = new Map([
  ['intersection', ['intersection', 'intersection']],
  ['labels', ['labels', 'labels']],
  ['cardinality', ['circuits', 'cardinality']],
  ['sum', ['circuits', 'sum']],
  ['inner-product', ['circuits', 'innerProduct']],
  ['threshold', ['circuits', 'threshold']],
  ['kth-match', ['kth-match', 'kthMatch']],
  ['dp-cardinality', ['circuits', 'dpCardinality']],
  ['dp-sum', ['circuits', 'dpSum']],
]);

/** The names that `--function` takes besides a path. */
export const FUNCTION_NAMES: readonly string[] = [...BUILT_IN.keys()];

/** A function by name or by the path of a module. The name must be the user's, never a peer's. */
export async function loadFunction(name: string): Promise<AnyFunction> {
  if (isModulePath(name)) return importUserModule(name, functionSchema);
  const [part, exported] = BUILT_IN.get(name) ?? [];
  if (exported === undefined) {
    throw new PepsiError(
      'INVALID_OPTION',
      `There is no function "${name}". Choose ${FUNCTION_NAMES.join(', ')}, or a module's path.`,
    );
  }
  return ((await import(`pepsi-psi/${part}`)) as Record<string, AnyFunction>)[exported];
}

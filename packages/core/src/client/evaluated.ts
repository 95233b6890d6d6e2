/** The client's ids, where the server's set is behind an oblivious PRF. */
import { PepsiError } from 'pepsi-psi/backend';
import {
  openLabel,
  OPRF_LISTS_NOTE,
  oprfKeyOf,
  OUTPUT_BYTES,
  splitLabelList,
  type Id,
} from '#sets';
import type { ClientItem } from '../function/definition.js';
import type { Plan } from '../plan/plan.js';

/** What a client has from its round with the server's oblivious PRF. It is as secret as the ids. */
export interface EvaluatedIds {
  /** Names the server's key. */
  readonly publicKey: string;
  /** The PRF's output for each id. */
  readonly outputs: ReadonlyMap<Id, Uint8Array>;
}

/**
 * A copy of the evaluations of just these ids, if the plan calls for any. Without the right ones, a
 * query would find nothing and never know.
 *
 * @throws {@link PepsiError} `INVALID_OPTION`, `INVALID_INPUT` or `MISMATCHED_MESSAGE`.
 */
export function checkEvaluated(
  plan: Plan,
  ids: readonly Id[],
  evaluated: EvaluatedIds | undefined,
): EvaluatedIds | undefined {
  const publicKey = oprfKeyOf(plan);
  if (publicKey === undefined && evaluated === undefined) return undefined;
  if (publicKey === undefined || !(evaluated?.outputs instanceof Map)) {
    throw new PepsiError(
      'INVALID_OPTION',
      publicKey === undefined
        ? 'The set is not behind an oblivious PRF, so a query takes no "evaluated".'
        : 'The set is behind an oblivious PRF, so a query needs "evaluated": see blindIds, in pepsi-psi/oprf/client.',
    );
  }
  if (evaluated.publicKey !== publicKey) {
    throw new PepsiError('MISMATCHED_MESSAGE', "The ids were evaluated under another set's key.");
  }
  const copyFor = (id: Id): [Id, Uint8Array] => {
    const output = evaluated.outputs.get(id);
    if (output instanceof Uint8Array && output.length === OUTPUT_BYTES) {
      return [id, new Uint8Array(output)];
    }
    throw new PepsiError('INVALID_INPUT', 'An id was not among those that the server evaluated.');
  };
  return { publicKey, outputs: new Map(ids.map(copyFor)) };
}

/** The items, each with the means to open its sealed labels. */
export function withOpeners(
  { annotations }: Plan,
  items: readonly ClientItem[],
  { outputs }: EvaluatedIds,
): ClientItem[] {
  return items.map((item) => ({
    ...item,
    openLabels(sealed: Uint8Array) {
      const bytes = openLabel(outputs.get(item.id)!, sealed);
      return Object.hasOwn(annotations, OPRF_LISTS_NOTE) ? splitLabelList(bytes) : [bytes];
    },
  }));
}

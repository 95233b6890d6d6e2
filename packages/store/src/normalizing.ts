import { PepsiError, type Id, type Place, type ServerItem, type ServerSet } from 'pepsi-psi/core';
import { loadIdRules } from 'pepsi-psi/ids';
import { atPlace, isNormalizing, Speller } from '#core';
import { formatFor } from '#ids';

interface Sink {
  readonly base: ServerSet;
  remove(id: Id): void;
  add(item: ServerItem, where?: Place): void;
}

function cellsOf(id: Id): string[] {
  try {
    return JSON.parse(String(id)) as string[];
  } catch {
    const message = "The set's key has several columns. Give each id as a JSON array of its cells.";
    throw new PepsiError('INVALID_INPUT', message);
  }
}

/**
 * Fills a sink, and spells each id on the way by the rules that its set publishes.
 *
 * @param normalize - The update's option of that name.
 */
export async function fillNormalized<S extends Sink>(
  sink: S,
  fill: (sink: S) => unknown,
  normalize: boolean | undefined,
): Promise<void> {
  if (normalize !== undefined) {
    await fill(isNormalizing(normalize) ? await refusingFaults(sink) : sink);
    return;
  }
  const speller = Speller.forUpdating(sink.base);
  await fill({
    ...sink,
    remove: (id: Id) => sink.remove(speller.spell(id)),
    add: (item: ServerItem, where?: Place) => sink.add(speller.spellItem(item), where),
  });
  speller.report();
}

/** The sink, with every id spelled, and refused if the rules refuse it. */
async function refusingFaults<S extends Sink>(sink: S): Promise<S> {
  const { normalize } = await loadIdRules(formatFor('updating', sink.base));
  const { keyColumns = '1' } = sink.base.annotations;
  const spell = (id: Id): Id => normalize(keyColumns === '1' ? id : cellsOf(id));
  let offered = 0;
  return {
    ...sink,
    remove: (id: Id) => sink.remove(spell(id)),
    add(item: ServerItem, where?: Place) {
      offered++;
      let spelled: ServerItem;
      try {
        spelled = typeof item === 'object' ? { ...item, id: spell(item?.id) } : spell(item);
      } catch (error) {
        throw atPlace(error, where ?? -offered);
      }
      sink.add(spelled, where);
    },
  };
}

/** Applies the rules that a set publishes to ids that come from code. */
import { PepsiError } from 'pepsi-psi/backend';
import {
  counted,
  formatFor,
  isEitherKey,
  joinParts,
  keysOfRow,
  loadLibraries,
  partsOf,
  trim,
  type IdParts,
} from '#spelling';
import type { ServerItem } from './item.js';
import type { Id, ServerSet } from './server-set.js';

/** A set, a plan, or the options of a set. */
type Format = Pick<ServerSet, 'ids' | 'annotations'>;

function warn(message: string): void {
  if (typeof globalThis.process?.emitWarning !== 'function') console.warn(message);
  else process.emitWarning(message, 'PepsiWarning');
}

/** The value of an option `normalize`. */
export function isNormalizing(normalize: unknown = true): boolean {
  if (typeof normalize === 'boolean') return normalize;
  throw new PepsiError('INVALID_OPTION', 'normalize must be true or false.');
}

/** The cells of an id. With several columns, it is their JSON array. */
function cellsOf(id: string, columns: number): string[] {
  if (columns === 1) return [id];
  try {
    const cells: unknown = JSON.parse(id);
    const fits = Array.isArray(cells) && cells.length === columns;
    if (fits && cells.every((cell) => typeof cell === 'string')) return cells;
  } catch {
    // The refusal below says what is expected.
  }
  throw new PepsiError('INVALID_INPUT', `It is not a JSON array of ${columns} strings.`);
}

/**
 * Spells ids as a set does. An id that is normal already stays as it is, and so does a digest.
 *
 * Releases 0.1 and 0.2 took every id as it was given. So one that the rules refuse still is, on both
 * sides alike, and {@link report} warns of it. Those releases had no rows that match on either key, so
 * there it is refused.
 */
export class Speller {
  readonly #parts: IdParts | undefined;
  /** Why the rules cannot be applied at all. */
  readonly #obstacle: string | undefined;
  readonly #isEitherKey: boolean;
  #refused: { count: number; reason: string } | undefined;

  /** For a set that is being built, which may still change the name of its rules. */
  static forBuilding(format: Format): Speller {
    return new Speller(formatFor('building', format));
  }

  /** For changes to a set, whose rules must stay as they are. */
  static forUpdating(format: Format): Speller {
    return new Speller(formatFor('updating', format));
  }

  /** For a client of a set, on any platform. */
  static async load(format: Format): Promise<Speller> {
    await loadLibraries(format);
    return new Speller(format);
  }

  private constructor(format: Format) {
    this.#isEitherKey = isEitherKey(format);
    if (format.ids !== 'text' || format.annotations.normalize === undefined) return;
    try {
      this.#parts = partsOf(format);
    } catch (error) {
      if (this.#isEitherKey || !(error instanceof PepsiError)) throw error;
      this.#obstacle = error.message;
    }
  }

  /** The id as the set spells it. One of the wrong type is left for the caller to refuse. */
  readonly spell = (id: Id): Id => {
    if (this.#parts === undefined || typeof id !== 'string') return id;
    const { readers } = this.#parts;
    try {
      const cells = this.#isEitherKey ? keysOfRow(id) : cellsOf(id, readers.length);
      return joinParts(cells.map((cell, at) => (trim(cell) === '' ? cell : readers[at](cell))));
    } catch (error) {
      if (this.#isEitherKey) throw error;
      if (!(error instanceof PepsiError) || error.code !== 'INVALID_INPUT') throw error;
      (this.#refused ??= { count: 0, reason: error.message }).count++;
      return id;
    }
  };

  /**
   * The ids of a query as the set spells them. It warns of nothing, and keeps no count.
   *
   * @param normalize - The query's option of that name.
   */
  preview(ids: readonly Id[], normalize?: boolean): readonly Id[] {
    const spelled = this.spellAll(ids, normalize);
    this.#refused = undefined;
    return spelled;
  }

  /** As {@link preview}, but {@link report} will warn of those that the rules refuse. */
  spellAll(ids: readonly Id[], normalize?: boolean): readonly Id[] {
    return isNormalizing(normalize) ? ids.map(this.spell) : ids;
  }

  /** The item with its id spelled. */
  spellItem(item: ServerItem): ServerItem {
    if (typeof item !== 'object' || item === null) return this.spell(item);
    const id = this.spell(item.id);
    return id === item.id ? item : { ...item, id };
  }

  /** The annotations that a set of the ids so far must add or replace. */
  learned(): Record<string, string> {
    return this.#parts?.learned(true) ?? {};
  }

  /** Warns of the ids that were taken as given since the last call. */
  report(): void {
    const refused = this.#refused;
    this.#refused = undefined;
    if (this.#obstacle) warn(`${this.#obstacle} Ids are taken as given, and may not match.`);
    if (refused === undefined) return;
    warn(
      `Took ${counted(refused.count, 'id')} as given that the set's normalizer refuses, and that ` +
        `may not match. The first: ${refused.reason}`,
    );
  }
}

import { counted, normalizersOf } from '#spelling';
import type { IdFormat } from './format.js';
import { ADDRESSES, DATES, FLOATS, FRACTIONS, INTEGERS, PADDED, PHONES } from './shapes.js';
import { shapeNamed, shapeOf, SOME_PADDED, TEXT, type Shape } from './shapes.js';

/** The share of a column's ids that must be of one family for the column to have a shape. */
const SHARE = 0.9;

/** Counts the shapes in one column of normalized ids, to tell why they may fail to match. */
export class ShapeCensus {
  readonly #counts = new Map<Shape, { count: number }>();
  readonly #expected: Shape | undefined;
  /** Ids of many hex digits, but not of as many as a digest has. */
  #cutDigests = 0;

  /** @param expected - The name of the shape that the set publishes for the column. */
  constructor(expected?: string) {
    this.#expected = shapeNamed(expected);
  }

  /** One for each column of a set's text ids. */
  static forColumns(format: IdFormat): ShapeCensus[] {
    if (format.ids !== 'text') return [];
    const shapes = format.annotations.shape?.split(';');
    return normalizersOf(format).map((_, at) => new ShapeCensus(shapes?.[at]));
  }

  /** Counts an id. */
  add(id: string): void {
    const shape = shapeOf(id);
    if (id.length >= 24 && shape === TEXT && /^[\da-f]+$/i.test(id)) this.#cutDigests++;
    const seen = this.#counts.get(shape);
    if (seen) seen.count++;
    else this.#counts.set(shape, { count: 1 });
  }

  /** The name of the commonest shape, if nearly all the ids are of its family. */
  get shape(): string | undefined {
    const [commonest] = this.#ranked();
    const alike = this.#count(({ family }) => family === commonest.family);
    if (alike === 0 || alike < SHARE * this.#count()) return undefined;
    // Of integers that are padded to one length, only some need the padding.
    const padded = commonest.family === INTEGERS.family ? this.#of(PADDED) : 0;
    return padded > 0 && padded < alike ? SOME_PADDED.name : commonest.name;
  }

  /** Whether most ids are of a shape that a word would stand out from. */
  get isRegular(): boolean {
    return 2 * this.#of(TEXT) <= this.#count() && this.#count() > 0;
  }

  /** What is amiss: one id could be spelled in two ways here, or the set spells its ids otherwise. */
  warnings(): string[] {
    const found = this.#mismatch() ?? this.#mixture() ?? this.#strayDigests();
    return found === undefined ? [] : [found];
  }

  #ranked(where: (shape: Shape) => boolean = () => true): Shape[] {
    return [...this.#counts.keys()].filter(where).sort((a, b) => this.#of(b) - this.#of(a));
  }

  #of(shape: Shape): number {
    return this.#counts.get(shape)?.count ?? 0;
  }

  #count(where?: (shape: Shape) => boolean): number {
    return this.#ranked(where).reduce((sum, shape) => sum + this.#of(shape), 0);
  }

  #describe(shape: Shape): string {
    return `${counted(this.#of(shape), 'id')} of the shape "${shape.name}"`;
  }

  /** Whether ids of two shapes of one family can never be equal, though they may mean the same. */
  #clash(one: Shape, other: Shape): boolean {
    if (one === other || one.family !== other.family || !one.normalizer || !other.normalizer) {
      return false;
    }
    if (one.family !== INTEGERS.family) return true;
    // Beside 250.1, 250.0 is a code of its own.
    return (one === FLOATS || other === FLOATS) && this.#of(FRACTIONS) === 0;
  }

  #mixture(): string | undefined {
    for (const shape of this.#ranked()) {
      const [other] = this.#ranked((each) => this.#clash(shape, each));
      if (other === undefined) continue;
      return `found ${this.#describe(other)} and ${this.#describe(shape)}. ${remedy(shape)}`;
    }
    if (this.#of(FLOATS) === 0 || this.#of(FRACTIONS) > 0) return undefined;
    return `found ${this.#describe(FLOATS)}, as a data frame writes them. ${remedy(FLOATS)}`;
  }

  /** Digests of two lengths come from two hashes, or were cut short. */
  #strayDigests(): string | undefined {
    const [usual, ...others] = this.#ranked(isDigest);
    if (2 * (this.#count(isDigest) + this.#cutDigests) <= this.#count() || !usual) return undefined;
    const stray = others.find(({ family }) => family !== usual.family);
    if (stray === undefined && this.#cutDigests === 0) return undefined;
    const found = stray
      ? this.#describe(stray)
      : `${counted(this.#cutDigests, 'id')} of another length`;
    return `found ${found} beside ${this.#describe(usual)}. Only digests by one hash can match.`;
  }

  #mismatch(): string | undefined {
    const expected = this.#expected;
    if (expected === undefined) return undefined;
    const against = (own: Shape): string =>
      `found ${this.#describe(own)}, but the set's are of the shape "${expected.name}".`;
    const [respelled] = this.#ranked((shape) => this.#clash(shape, expected));
    if (respelled) return `${against(respelled)} ${remedy(expected)}`;
    const [commonest] = this.#ranked();
    const isAll = (shape: Shape): boolean => commonest === shape && this.#counts.size === 1;
    if ((expected === PADDED && isAll(INTEGERS)) || (expected === INTEGERS && isAll(PADDED))) {
      return `${against(commonest)} ${remedy(expected)}`;
    }
    // Release 0.2 knew no dates, and published them as other text.
    const isForeign = ({ family }: Shape): boolean =>
      family !== expected.family && !(expected === TEXT && family === DATES.family);
    if (2 * this.#count(isForeign) <= this.#count()) return undefined;
    const [foreign] = this.#ranked(isForeign);
    return `${against(foreign)} ${crossRemedy(foreign, expected)}`;
  }
}

const isDigest = ({ family }: Shape): boolean => family.startsWith('digests');

function remedy({ normalizer }: Pick<Shape, 'normalizer'>): string {
  return `They match in any spelling if the set is prepared with --normalize ${normalizer}.`;
}

const HASH_OF_FAMILY = new Map([
  ['digests of 16 bytes', 'md5'],
  ['digests of 20 bytes', 'sha1'],
  ['digests of 32 bytes', 'sha256'],
  ['digests of 64 bytes', 'sha512'],
]);

/** The advice for ids of two families. */
function crossRemedy(...shapes: Shape[]): string {
  const [hash, otherHash] = shapes.flatMap(({ family }) => HASH_OF_FAMILY.get(family) ?? []);
  if (hash === undefined || otherHash) return 'Check --key, and --normalize where the set is made.';
  if (hash === 'md5' && shapes.some(({ family }) => family === 'UUIDs')) {
    return remedy({ normalizer: 'uuid' });
  }
  const spelling = shapes.includes(ADDRESSES)
    ? 'email'
    : shapes.includes(PHONES)
      ? 'phone'
      : 'default';
  const bare =
    spelling === 'phone' ? `, or phone-digits+${hash} if they were hashed without the +` : '';
  return (
    'If one side holds hashes of the ids, prepare the set with a normalizer that hashes, ' +
    `such as --normalize ${spelling}+${hash}${bare}.`
  );
}

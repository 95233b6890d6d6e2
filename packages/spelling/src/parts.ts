import { PepsiError } from 'pepsi-psi/backend';
import { Forms } from './aliases.js';
import { dateSpelling, type DateOrder } from './dates.js';
import { DIGEST_BYTES, hexLengthOf } from './digests.js';
import { DEFAULT_REGION, isPhone, normalizersOf, type Format } from './format.js';
import { Hashing } from './hashing.js';
import { parseNormalizer, type NormalizerParts } from './names.js';
import { loadPhoneLibrary } from './phone-library.js';
import { phoneSpelling } from './phone.js';
import { PLAIN_SPELLINGS, type Spelling } from './spellings.js';
import { invalidId, SCIENTIFIC, trim } from './text.js';

type Id = string | number;

/** How one party writes its ids. */
export interface Habits {
  /** Replaces the server's region for numbers without a country code. */
  readonly region?: string;
  readonly dateOrder?: DateOrder;
}

/** A set's rules, column by column. */
export interface IdParts {
  /** Each reads a cell that is not blank, or throws `INVALID_INPUT`. */
  readonly readers: readonly ((cell: string) => Id)[];
  /** For each of them, whether it takes integers only. */
  readonly takesIntegers: readonly boolean[];
  /** The {@link Habits} that any of them has a use for. */
  readonly uses: readonly (keyof Habits)[];
  /** If an id may be a digest, the numbers of hex digits that it may have. */
  readonly digestLengths?: readonly number[];
  /** Whether a number was read that has no plus, and so depends on the region. */
  hasNationalNumbers: boolean;
  /** Reasons why the ids so far may fail to match. */
  warnings(): string[];
  /**
   * The annotations that a set of the ids so far must add or replace.
   *
   * @param isPublic - Whether it may also add those that only help clients.
   */
  learned(isPublic: boolean): Record<string, string>;
}

function checkNotRounded(text: string, advice = ''): void {
  if (!SCIENTIFIC.test(text)) return;
  throw invalidId(
    text,
    'looks like a long id that a spreadsheet rounded to scientific notation. ' +
      `Export the column again, formatted as text.${advice}`,
  );
}

function readUint32(cell: string): number {
  const text = trim(cell);
  if (/^\d+(\.(?!000$)0+)?$/.test(text) && Number(text) <= 0xffffffff) return Number(text);
  checkNotRounded(text);
  throw invalidId(text, 'is not an integer from 0 to 4294967295. Other ids need --ids text.');
}

function checked(spell: Spelling, { spelling }: NormalizerParts): Spelling {
  return (cell) => {
    if (/\p{Surrogate}/u.test(cell)) {
      throw new PepsiError('INVALID_INPUT', 'The id holds half of a character.');
    }
    if (spelling !== 'none') checkNotRounded(trim(cell), ' If it is the id, use --normalize none.');
    return spell(cell);
  };
}

function digestLengthsOf([{ spelling, hash }, ...more]: NormalizerParts[]): number[] | undefined {
  if (more.length > 0) return undefined;
  if (hash) return [hexLengthOf(hash)];
  return spelling === 'digest' ? DIGEST_BYTES.map((bytes) => 2 * bytes) : undefined;
}

/** The rules of text ids. */
class TextParts implements IdParts {
  readonly readers: Spelling[];
  readonly takesIntegers: boolean[];
  readonly uses: (keyof Habits)[] = [];
  readonly digestLengths: number[] | undefined;
  hasNationalNumbers = false;
  readonly #forms: Forms;
  readonly #hashings: Hashing[] = [];
  /** Whether a number was read that the name `phone` stood for another one in release 0.1. */
  #wasCorrected = false;

  constructor(
    private readonly format: Format,
    private readonly habits: Habits,
  ) {
    const normalizers = normalizersOf(format);
    this.#forms = new Forms(format);
    this.readers = normalizers.map((each) => checked(this.#reader(each), each));
    this.takesIntegers = normalizers.map(({ spelling }) => spelling === 'integer');
    this.digestLengths = digestLengthsOf(normalizers);
  }

  warnings(): string[] {
    return [this.#forms, ...this.#hashings].flatMap((source) => source.warnings());
  }

  /** A set that needed no correction keeps its names, so that earlier releases can use it. */
  learned(isPublic: boolean): Record<string, string> {
    const { normalize: given = 'none' } = this.format.annotations;
    const names = given.split(',').map((name) => {
      const { spelling, hash } = parseNormalizer(name)!;
      if (hash) return name;
      return this.#forms.nameFor(
        spelling === 'phone' && this.#wasCorrected ? 'phone-v2' : spelling,
      );
    });
    const forms = this.#forms.note(isPublic);
    return { ...(names.join() !== given && { normalize: names.join() }), ...(forms && { forms }) };
  }

  #reader(normalizer: NormalizerParts): Spelling {
    const [spell, settle] = [this.#spelling(normalizer), this.#forms.settlerFor(normalizer)];
    const read: Spelling = (cell) => settle(spell(cell));
    if (normalizer.hash === undefined) return read;
    const hashing = new Hashing(normalizer.hash, normalizer.spelling, read);
    this.#hashings.push(hashing);
    return hashing.read;
  }

  #spelling(normalizer: NormalizerParts): Spelling {
    if (isPhone(normalizer)) return this.#phones(normalizer);
    const { spelling } = normalizer;
    if (spelling !== 'date') return PLAIN_SPELLINGS[spelling as keyof typeof PLAIN_SPELLINGS];
    this.uses.push('dateOrder');
    return dateSpelling(this.habits.dateOrder);
  }

  #phones({ spelling, hash }: NormalizerParts): Spelling {
    const { annotations, use } = this.format;
    const mayCorrect = use ? use === 'building' : annotations.phoneVersion === '2';
    const region = this.habits.region ?? annotations.region ?? DEFAULT_REGION;
    this.uses.push('region');
    const spell = phoneSpelling(region, (text, id) => {
      if (spelling !== 'phone' || hash) return;
      this.#wasCorrected = true;
      if (mayCorrect) return;
      throw invalidId(
        text,
        `would be misread under this set's normalizer. Write it as ${id}, ` +
          'or prepare the set with --normalize phone-v2.',
      );
    });
    return (cell) => {
      this.hasNationalNumbers ||= !/[+＋]/.test(cell);
      return spell(cell).slice(spelling === 'phone-digits' ? 1 : 0);
    };
  }
}

/**
 * A set's rules, at once. Outside Node, those of phone numbers need {@link loadLibraries} first.
 *
 * @throws {@link PepsiError} `UNSUPPORTED` or `INVALID_OPTION`.
 */
export function partsOf(format: Format, habits: Habits = {}): IdParts {
  if (format.ids === 'text') return new TextParts(format, habits);
  return {
    readers: [readUint32],
    takesIntegers: [true],
    uses: [],
    hasNationalNumbers: false,
    warnings: () => [],
    learned: () => ({}),
  };
}

/** Loads what a set's rules need. */
export async function loadLibraries({ annotations }: Format): Promise<void> {
  if (annotations.normalize?.includes('phone')) await loadPhoneLibrary();
}

/** As {@link partsOf}, on any platform. */
export async function loadParts(format: Format, habits?: Habits): Promise<IdParts> {
  await loadLibraries(format);
  return partsOf(format, habits);
}

/** One id from its columns. As a JSON array, ("ab", "c") and ("a", "bc") stay different. */
export function joinParts(parts: readonly Id[]): Id {
  return parts.length === 1 ? parts[0] : JSON.stringify(parts);
}

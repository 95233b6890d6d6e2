import { DIGEST_BYTES, digestInHex, hashInHex, hexLengthOf } from './digests.js';
import type { HashName, SpellingName } from './names.js';
import type { Spelling } from './spellings.js';
import { counted, trim } from './text.js';

/** Hashes ids, and counts those that may have been hashed already in another way. */
export class Hashing {
  #kept = 0;
  #others = 0;
  #withCounts = 0;

  constructor(
    private readonly name: HashName,
    private readonly spelling: SpellingName,
    private readonly spell: Spelling,
  ) {}

  /** A cell that is such a digest already is only respelled, so either party may hold either form. */
  readonly read: Spelling = (cell) => {
    const text = trim(cell);
    // A name or a password could pass for base64 without its padding.
    const digest = /^(0x|\\x)?[\da-f]+$|=$/i.test(text) ? digestInHex(text) : undefined;
    if (digest?.length === hexLengthOf(this.name)) {
      this.#kept++;
      return digest;
    }
    const id = hashInHex(this.name, this.spell(cell));
    const bytes = (/^([\da-f]+)[:,;\t]\d+$/i.exec(text)?.[1].length ?? 0) / 2;
    if (DIGEST_BYTES.includes(bytes)) this.#withCounts++;
    else if (digest !== undefined && this.spelling !== 'uuid') this.#others++;
    return id;
  };

  /** Tells of cells that were hashed though they look like digests. */
  warnings(): string[] {
    // Where no cell is a digest of the right kind, hex digits may well be the ids.
    const isOdd = this.#kept > 0 || this.spelling === 'none';
    const [others, withCounts] = [isOdd ? this.#others : 0, this.#withCounts];
    return [
      others > 0 &&
        `hashed ${counted(others, 'id')} that may be a digest already, but not by ${this.name}.`,
      withCounts > 0 &&
        `hashed ${counted(withCounts, 'id')} that may be a digest and a count. ` +
          'To part them, pass --key 1 and a --delimiter, such as --delimiter :.',
    ].filter((warning) => warning !== false);
  }
}

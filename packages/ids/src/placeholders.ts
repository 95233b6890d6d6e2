import { digestInHex, HASHES, hashInHex, trim } from '#spelling';

/** `NA` and `Nan` are not among them: one is Namibia's code, and the other a name. */
const WORDS = /^(?:[(<[]?(?:null|nil|none|undefined|unknown|missing)[)>\]]?|#?n\/a|<na>|\\n)$/i;
const SIGNS = /^(?:NaN|nan|NAN|NaT|-{1,3}|\?{1,3}|#(?:VALUE|REF|NUM|NULL|DIV\/0)!|#NAME\?)$/;

/** The nil and the max UUID, and a digest that was never computed. */
const FILLED = /^\{?(?:0{8}[0-]{24,}|f{8}[f-]{24,})\}?$/i;

/** What gets hashed where a record has no id. */
const UNHASHED = ['', ' ', '\n', 'null', 'NULL', 'None', 'none', 'nan', 'NaN', 'n/a', 'N/A'];

let digests: Set<string> | undefined;
let beginnings: Set<number> | undefined;

/** A number for three characters, in any case, by which most ids are passed over at little cost. */
const beginningOf = (text: string): number =>
  ((text.charCodeAt(0) | 32) << 16) ^ ((text.charCodeAt(1) | 32) << 8) ^ (text.charCodeAt(2) | 32);

function isHashOfNothing(text: string): boolean {
  digests ??= new Set(HASHES.flatMap((hash) => UNHASHED.map((word) => hashInHex(hash, word))));
  beginnings ??= new Set(
    [...digests].flatMap((hex) => {
      const bytes = [0, 2, 4].map((at) => parseInt(hex.slice(at, at + 2), 16));
      const base64 = btoa(String.fromCharCode(...bytes));
      const forUrls = base64.replaceAll('+', '-').replaceAll('/', '_');
      return [hex, `0x${hex}`, `\\x${hex}`, base64, forUrls].map(beginningOf);
    }),
  );
  return beginnings.has(beginningOf(text)) && digests.has(digestInHex(text) ?? '');
}

/**
 * Whether a cell most likely stands for a missing id: a word such as `NULL` or `N/A`, the all-zero
 * UUID, or the hash of the empty string. Two such cells match, though they name nobody.
 *
 * @example
 * ```ts
 * import { isPlaceholder } from 'pepsi-psi/ids';
 *
 * console.log(['NULL', 'NA', 'ann'].filter(isPlaceholder)); // [ 'NULL' ]
 * ```
 */
export function isPlaceholder(cell: string): boolean {
  const text = trim(cell);
  if (text.length <= 11) return WORDS.test(text) || SIGNS.test(text);
  return text.length >= 22 && (FILLED.test(text) || isHashOfNothing(text));
}

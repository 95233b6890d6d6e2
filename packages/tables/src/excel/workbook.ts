/** What all the sheets of a workbook share. See ECMA-376, part 1, section 18. */
import { posix } from 'node:path';
import { checkPiece } from '../expansion.js';
import { inputError } from '../problems.js';
import type { Input } from '../table.js';
import type { Archive, XmlHandlers } from './archive.js';
import { numberFormatOf, type NumberFormat } from './number-formats.js';

/** A sheet of cells. */
export interface Sheet {
  readonly name: string;
  readonly path: string;
  readonly isHidden: boolean;
}

/** The sheets, and what their cells refer to. */
export interface Workbook {
  readonly sheets: readonly Sheet[];
  readonly strings: readonly string[];
  /** By the index of a cell's style. */
  readonly formats: readonly NumberFormat[];
  /** Whether its writer left the formulas to be computed when it is opened. */
  readonly isUncomputed: boolean;
}

/** About what an entry of a list takes in memory, besides its text. */
const ENTRY_BYTES = 32;

/** Whether an attribute is XML's true. */
export const isTrue = (value?: string): boolean => value === '1' || value === 'true';

/** Collects a string from its runs, without the guides to pronunciation that may follow them. */
export class RichText implements XmlHandlers {
  #text = '';
  #isGuide = false;

  open(name: string): void {
    if (name === 'rPh') this.#isGuide = true;
  }

  close(name: string, text: string): void {
    if (name === 'rPh') this.#isGuide = false;
    if (name === 't' && !this.#isGuide) this.#text += text;
  }

  /** The string since the last call. */
  take(): string {
    const text = this.#text;
    this.#text = '';
    return unescape(text);
  }
}

/** Characters that XML cannot hold are written as in `_x000D_`. */
export function unescape(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
}

/** The parts that a part refers to. */
async function relationsOf(
  archive: Archive,
  part: string,
): Promise<{ id?: string; type: string; path: string }[]> {
  const { dir, base } = posix.parse(part);
  const list = posix.join(dir, '_rels', `${base}.rels`);
  const relations: { id?: string; type: string; path: string }[] = [];
  if (!archive.has(list)) return relations;
  await archive.load(list, {
    open(_, { Id: id, Type = '', Target }) {
      if (Target === undefined) return;
      const path = posix.resolve('/', dir, Target).slice(1);
      relations.push({ id, type: posix.basename(Type), path });
    },
  });
  return relations;
}

async function readStrings(input: Input, archive: Archive, path: string): Promise<string[]> {
  const strings: string[] = [];
  const rich = new RichText();
  await archive.load(path, {
    open: (name) => rich.open(name),
    close(name, text) {
      if (name !== 'si') return rich.close(name, text);
      checkPiece(input, 'The list of strings', ENTRY_BYTES * strings.push(rich.take()));
    },
  });
  return strings;
}

async function readFormats(
  archive: Archive,
  path: string,
  from1904: boolean,
): Promise<NumberFormat[]> {
  const codes = new Map<number, string | undefined>();
  const styles: number[] = [];
  let list = '';
  await archive.load(path, {
    open(name, { numFmtId = '0', formatCode }) {
      if (['numFmts', 'cellStyleXfs', 'cellXfs', 'dxfs'].includes(name)) list = name;
      if (name === 'numFmt' && list === 'numFmts') codes.set(Number(numFmtId), formatCode);
      if (name === 'xf' && list === 'cellXfs') styles.push(Number(numFmtId));
    },
  });
  const formats = new Map(
    [...new Set(styles)].map((id) => [id, numberFormatOf(id, codes.get(id), from1904)]),
  );
  return styles.map((id) => formats.get(id)!);
}

/** Reads the list of sheets, the shared strings and the styles. */
export async function readShared(input: Input, archive: Archive): Promise<Workbook> {
  const main = (await relationsOf(archive, '')).find(({ type }) => type === 'officeDocument')?.path;
  if (!main?.endsWith('workbook.xml')) {
    const message =
      'This is a zip archive, but no .xlsx spreadsheet. Unpack it, or save it as one.';
    throw inputError({ file: input.file }, message);
  }
  const relations = await relationsOf(archive, main);
  const worksheets = relations.filter(({ type }) => type === 'worksheet');
  const paths = new Map(worksheets.map(({ id, path }) => [id, path]));
  const sheets: Sheet[] = [];
  let [from1904, isUncomputed] = [false, false];
  await archive.load(main, {
    open(element, { name = '', state = 'visible', date1904, ...rest }) {
      if (element === 'workbookPr') from1904 ||= isTrue(date1904);
      if (element === 'calcPr') isUncomputed = isTrue(rest.fullCalcOnLoad);
      const path = paths.get(Object.entries(rest).find(([key]) => key.endsWith(':id'))?.[1]);
      if (element === 'sheet' && path) sheets.push({ name, path, isHidden: state !== 'visible' });
    },
  });
  const [strings, styles] = ['sharedStrings', 'styles'].map((wanted) =>
    relations.find(({ type, path }) => type === wanted && archive.has(path)),
  );
  return {
    sheets,
    isUncomputed,
    strings: strings ? await readStrings(input, archive, strings.path) : [],
    formats: styles ? await readFormats(archive, styles.path, from1904) : [],
  };
}

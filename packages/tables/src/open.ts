import { stat } from 'node:fs/promises';
import { quote } from '#ids';
import { gunzip, readChunks } from './bytes.js';
import { partsOf } from './folder.js';
import { foldName } from './grid/names.js';
import type { FormatName, TableOptions } from './options.js';
import { openPartitioned, partitionsOf } from './partitions.js';
import { peek } from './peek.js';
import { emitWarning, inputError } from './problems.js';
import { isBorrowed, type Input, type Table, type Wanted } from './table.js';
import { readTextFile } from './text/reader.js';

/** The formats that are read out of order. Each loads its libraries when it is first met. */
const BINARY: { format: FormatName; magic: RegExp; read(input: Input): Promise<Table> }[] = [
  {
    format: 'parquet',
    // "PAR1" and a Thrift field, which no text has there.
    magic: /^50415231[01][^9ad]/,
    read: async (input) => (await import('./parquet/reader.js')).readParquet(input),
  },
  {
    format: 'xlsx',
    magic: /^504b0304/,
    read: async (input) => (await import('./excel/reader.js')).readWorkbook(input),
  },
];

const GZIP = /^1f8b/;

const NOT_READ: [RegExp, string][] = [
  [/^d0cf11e0/, 'an old or encrypted spreadsheet. Save it as .xlsx or CSV, with no password'],
  [GZIP, 'compressed twice. Unpack it first'],
  [/^(28b52ffd|fd377a585a|425a683.31415926|04224d18|377abcaf)/, 'compressed, but not with gzip'],
  [/^(4152524f573100|4f626a01|4f5243[01][^9ad])/, 'Arrow, Avro or ORC. Save it as Parquet or CSV'],
  [/^53514c69746520666f726d6174203300/, 'an SQLite database. Export the table as CSV'],
  [/^895045505349/, 'a prepared set, where a table or a list of ids is expected'],
];

/** The first bytes in hex, and all the chunks again. */
async function withMagic(
  input: Input,
  chunks: AsyncGenerator<Buffer>,
): Promise<[string, AsyncGenerator<Buffer>]> {
  input.defer(() => chunks.return(undefined));
  const [[start], again] = await peek(chunks, () => true);
  return [start.toString('hex', 0, 16), again];
}

async function open(input: Input): Promise<Table> {
  const { file, options } = input;
  let [magic, chunks] = await withMagic(input, readChunks(file));
  const isPacked = GZIP.test(magic);
  if (isPacked) [magic, chunks] = await withMagic(input, gunzip(input, chunks));
  const refused = NOT_READ.find(([pattern]) => pattern.test(magic));
  if (refused) throw inputError({ file }, `This file is ${refused[1]}.`);

  const binary = BINARY.find((each) => each.magic.test(magic));
  const stated = isBorrowed(input, 'format') ? undefined : options.format;
  const claimed = stated ?? /\.(parquet|xlsx)$/i.exec(file)?.[1].toLowerCase();
  if (binary === undefined) {
    if (BINARY.some(({ format }) => format === claimed)) {
      throw inputError({ file }, `This is not ${claimed}. If it is text, say which with --format.`);
    }
    return readTextFile(input, chunks);
  }
  if (stated !== undefined && stated !== binary.format) {
    throw inputError({ file }, `This is ${binary.format}, but --format says ${stated}.`);
  }
  if (isPacked || file === '-' || !(await stat(file)).isFile()) {
    const message = `This is ${binary.format} or zip, which cannot come through a pipe or gzip.`;
    throw inputError({ file }, `${message} Give the file itself.`);
  }
  return binary.read(input);
}

/** Makes the check that all the parts of a folder take their ids from columns of one name. */
function keyChecker(): (file: string, table: Table) => void {
  let first: { file: string; key: string } | undefined;
  return (file, { names, keys }) => {
    if (names === undefined || keys.length === 0) return;
    const key = keys.map(({ index }) => quote(names[index])).join(', ');
    first ??= { file, key };
    if (foldName(key) === foldName(first.key)) return;
    throw inputError(
      { file },
      `The ids are under the header ${key}, but in ${first.file} under ${first.key}. ` +
        'Give the parts one header, or pass --no-header if these are ids.',
    );
  };
}

/**
 * Opens a file, or each part of a folder in turn, and closes it when the next is asked for.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` or `LIMIT_EXCEEDED`, naming the file.
 */
export async function* openTables(
  path: string,
  options: TableOptions,
  wanted: Wanted,
): AsyncGenerator<Table & { readonly file: string }> {
  const warn = options.onWarning ?? emitWarning;
  const checkKey = keyChecker();
  let earlier: Input['earlier'];
  for (const file of await partsOf(path)) {
    const releases: (() => unknown)[] = [];
    const defer = (release: () => unknown): void => void releases.unshift(release);
    try {
      const input = { file, options, wanted, warn, earlier, defer };
      const table = await openPartitioned(input, partitionsOf(path, file), async (part) => {
        const stored = await open(part);
        earlier = { names: earlier?.names ?? stored.names?.slice() };
        return stored;
      });
      checkKey(file, table);
      yield { file, ...table };
    } finally {
      for (const release of releases) await release();
    }
  }
}

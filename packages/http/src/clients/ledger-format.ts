/**
 * A ledger is JSON Lines: a header, and then records, each with all that one client has spent. A
 * client's last record counts.
 */
import { readFile } from 'node:fs/promises';
import { PepsiError } from 'pepsi-psi/core';
import * as v from 'valibot';
import { fileError } from '#store';
import { isDecimal, showAmount, toAmount } from './amount.js';
import { RESOURCES } from './budget.js';
import { PERIODS } from './period.js';
import { recordOf, type Usage } from './usage.js';

const HEADER = { format: 'pepsi-psi ledger', version: 1 };

/** Any name under which spending can be kept. The messages are fixed, so that none quotes a value. */
export const callerNameSchema: v.GenericSchema<string> = v.pipe(
  v.string('expected a string'),
  v.regex(/^[^\p{Cc}\p{Cs}]{1,256}$/u, 'expected 1 to 256 characters, and no control character'),
);

const headerSchema = v.object({ format: v.literal(HEADER.format), version: v.number() });
const amountSchema = v.pipe(v.string(), v.check(isDecimal), v.transform<string, bigint>(toAmount));
const amountsSchema = v.strictObject(recordOf(RESOURCES, () => amountSchema));
const recordSchema = v.strictObject({
  client: callerNameSchema,
  at: v.pipe(v.string(), v.isoTimestamp(), v.transform(Date.parse), v.finite()),
  spent: v.strictObject(recordOf(PERIODS, () => amountsSchema)),
});

/** One client's line. */
export function encodeRecord(client: string, { at, spent }: Usage): string {
  const record = { client, at: new Date(at), spent };
  return `${JSON.stringify(record, (_, part: unknown) => (typeof part === 'bigint' ? showAmount(part) : part))}\n`;
}

/** What a line says that its client has spent, or nothing if it is damaged. */
export function decodeRecord(line: string): Usage | undefined {
  return parseLine(recordSchema, line);
}

/** A whole ledger, with one line for each client. It comes in pieces, so that requests can pass between. */
export function* encodeLedger(usages: ReadonlyMap<string, Usage>): Generator<string> {
  let piece = `${JSON.stringify(HEADER)}\n`;
  for (const [client, usage] of usages) {
    piece += encodeRecord(client, usage);
    if (piece.length < 2 ** 18) continue;
    yield piece;
    piece = '';
  }
  yield piece;
}

/**
 * What each client has spent. A last line that a crash cut short is dropped: its answer never left.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` for any other damage; `UNSUPPORTED_VERSION`.
 */
export async function readLedger(path: string): Promise<Map<string, Usage>> {
  const text = await readFile(path, 'utf8').catch((error) => {
    throw fileError(error, 'read', path);
  });
  const [first, ...lines] = text.split('\n').map((line) => line.trim());
  const header = parseLine(headerSchema, first);
  if (!header) throw new PepsiError('INVALID_INPUT', `${path} exists and is not a ledger.`);
  if (header.version !== HEADER.version) {
    throw new PepsiError('UNSUPPORTED_VERSION', `A newer release wrote ${path}. Upgrade.`);
  }
  const usages = new Map<string, Usage>();
  for (const [index, line] of lines.entries()) {
    const record = parseLine(recordSchema, line);
    if (record) usages.set(record.client, record);
    else if (line !== '' && index < lines.length - 1) throw damaged(path, index + 2);
  }
  return usages;
}

function parseLine<T>(schema: v.GenericSchema<unknown, T>, line: string): T | undefined {
  try {
    return v.parse(schema, JSON.parse(line));
  } catch {
    return undefined;
  }
}

function damaged(path: string, line: number): PepsiError {
  return new PepsiError(
    'INVALID_INPUT',
    `The ledger ${path} is damaged at line ${line}. Mend that line, or delete it to forgive its charge.`,
  );
}

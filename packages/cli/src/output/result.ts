import type { CircuitFunction, Id, Plan } from 'pepsi-psi/core';
import { traitsOf, type Traits } from '../catalog/functions.js';
import { csvRow } from './csv.js';

/** What `--json` reports about a query besides its result. */
export interface Stats {
  /** Wall time from the request's bytes to the response's. */
  readonly serverSeconds?: number;
  readonly [name: string]: unknown;
}

/** A result for programs and for people. */
interface Shown {
  readonly json: unknown;
  readonly lines: readonly string[];
}

type ShowId = (id: Id) => string;

/** The facts that every run reports. */
export function planStats({
  bytes,
  backend,
  circuitPrivacyBits,
  failureBits,
  options,
}: Plan): Stats {
  return {
    requestBytes: bytes.request,
    keyBytes: bytes.keys,
    responseBytes: bytes.response,
    backend,
    circuitPrivacy: circuitPrivacyBits > 0,
    circuitPrivacyBits,
    failureBits,
    options,
  };
}

/** Writes a function's result to standard output, with ids as the client's file has them. */
export function printResult(
  fn: CircuitFunction,
  result: unknown,
  { shown, json, stats }: { shown: ShowId; json?: boolean; stats: Stats },
): void {
  const { json: value, lines } = show(traitsOf(fn).result, result, shown);
  const output = json ? [toJson({ function: fn.name, result: value ?? null, stats })] : lines;
  process.stdout.write(output.map((line) => `${line}\n`).join(''));
}

function show(kind: Traits['result'], result: unknown, showId: ShowId): Shown {
  switch (kind) {
    case 'ids': {
      const ids = (result as Id[]).map(showId);
      return { json: ids, lines: ids };
    }
    case 'id': {
      const id = result === null ? null : showId(result as Id);
      return { json: id, lines: id === null ? [] : [id] };
    }
    case 'labels': {
      const rows = (result as { id: Id; label: Uint8Array }[]).map(({ id, label }) => ({
        id: showId(id),
        ...showLabel(label),
      }));
      const lines = rows.map(({ id, label }) => csvRow([id, label]));
      return { json: rows, lines: ['id,label', ...lines] };
    }
    case 'totals': {
      const totals = Object.entries(result as Record<string, string>);
      if (totals.length === 1) return { json: totals[0][1], lines: [totals[0][1]] };
      return { json: result, lines: ['column,total', ...totals.map(csvRow)] };
    }
    default:
      return {
        json: result,
        lines: [typeof result === 'string' ? result : toJson(result ?? null)],
      };
  }
}

/** A label from a file is text. One made by a program may be any bytes, and is then in base64. */
function showLabel(bytes: Uint8Array): { label: string; encoding?: 'base64' } {
  try {
    return { label: new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes) };
  } catch {
    return { label: Buffer.from(bytes).toString('base64'), encoding: 'base64' };
  }
}

/** JSON would refuse a bigint, and write a map or a set as `{}`. */
function toJson(value: unknown): string {
  return JSON.stringify(value, (_, part: unknown) => {
    if (typeof part === 'bigint') return String(part);
    const isList = part instanceof Map || part instanceof Set || ArrayBuffer.isView(part);
    return isList ? Array.from(part as Iterable<unknown>) : part;
  });
}

/** What servers and workers tell each other. All of it passes through Redis, and is checked. */
import * as v from 'valibot';
import { integer } from '#core';

const count = integer(0, Number.MAX_SAFE_INTEGER);
const id = v.pipe(v.string(), v.uuid());

/** A range of batches. */
export const rangeSchema = v.pipe(
  v.strictObject({ start: count, end: count }),
  v.check(({ start, end }) => start <= end),
);

const blobSchema = v.strictObject({ name: id, length: count, checksum: v.string() });

/** Where some bytes lie within a query's hash, and their SHA-256. */
export type Blob = v.InferOutput<typeof blobSchema>;

/** What a worker says of itself. Fields may be added, so that any release can refuse any other. */
export const presenceSchema = v.object({
  /** Names the worker across its reconnections. */
  worker: id,
  name: v.string(),
  release: v.string(),
  threads: integer(1, 1024),
  /** The digests of the versions of the set that it holds. */
  sets: v.array(v.string()),
  /** Whether it is reading a new version. */
  loading: v.boolean(),
  backends: v.array(v.string()),
  functions: v.array(v.string()),
});
export type Presence = v.InferOutput<typeof presenceSchema>;

const briefSchema = v.strictObject({
  server: id,
  /** The published plan, in base 64. */
  plan: v.string(),
  set: v.string(),
  /** Names to look up among the worker's own. They are never paths. */
  backend: v.string(),
  function: v.string(),
  functionDigest: v.string(),
  /** The SHA-256 of the table key. Sums made under another key would be wrong. */
  tableKeyDigest: v.string(),
  batchCount: count,
  memory: v.strictObject({ cacheBytes: count, tableBytes: count }),
  expirySeconds: v.number(),
});

/** All that a worker must know of a server. Every order repeats it, so any can be the first. */
export type Brief = v.InferOutput<typeof briefSchema>;

/** The data of a BullMQ job. Nothing in it is secret, for a job has no expiry. */
export const orderSchema = v.strictObject({
  /** Names this one attempt at the range. */
  id,
  brief: briefSchema,
  range: rangeSchema,
  /** Whether the range is the worker's own in every query, and not another's that it stands in for. */
  home: v.boolean(),
  /** The query to evaluate. Without one, the worker only prepares. */
  query: v.optional(v.strictObject({ number: count, secret: blobSchema, body: blobSchema })),
});
export type Order = v.InferOutput<typeof orderSchema>;

/** What a worker says of an order. */
export const reportSchema = v.variant('kind', [
  v.strictObject({ kind: v.literal('progress'), order: id, done: count }),
  v.strictObject({ kind: v.literal('done'), order: id, partial: v.optional(blobSchema) }),
  /** The worker cannot follow this server's plan at all. */
  v.strictObject({ kind: v.literal('refused'), order: id, message: v.string() }),
  v.strictObject({ kind: v.literal('failed'), order: id, code: v.string(), message: v.string() }),
]);
export type Report = v.InferOutput<typeof reportSchema>;

/** A server's sign of life. It repeats the whole state, so the next makes up for one that is missed. */
export const noticeSchema = v.strictObject({
  server: id,
  /** Queries are numbered from 1. Those up to this one are over. */
  ended: count,
  /** Set while the server answers under other plans: what to keep in memory meanwhile. */
  resting: v.optional(v.picklist(['table', 'nothing'])),
  closed: v.boolean(),
});
export type Notice = v.InferOutput<typeof noticeSchema>;

/** The message in a JSON text, or nothing if it is not one. */
export function parse<T>(schema: v.GenericSchema<unknown, T>, text: string): T | undefined {
  try {
    return v.parse(schema, JSON.parse(text));
  } catch {
    return undefined;
  }
}

import { expect } from 'vitest';
import { createMock } from 'pepsi-psi/backend-mock';
import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';

export const smallMock = createMock({ slots: 256 });

export const range = (length, start = 0) => Array.from({ length }, (_, index) => start + index);

/** A server for these ids and a client for that server, on the mock unless told otherwise. */
export async function parties(serverIds, { ids = 'uint32', ...options } = {}) {
  const { backend = smallMock, function: fn = intersection } = options;
  const shared = { backend, function: fn, allowInsecureBackend: true };
  const set = createServerSet(serverIds, { ids });
  const server = await createServer({ clientSize: 8, set, ...shared, ...options });
  const client = await createClient({ ...shared, plan: server.publishedPlan });
  const ask = async (clientIds) => {
    const query = await client.query(clientIds);
    return query.decode(await server.respond(query.request));
  };
  return { server, client, ask };
}

/** Matches a PepsiError with this code, and a message that matches if a pattern is given. */
export const refusal = (code, pattern = /./) =>
  expect.objectContaining({ name: 'PepsiError', code, message: expect.stringMatching(pattern) });

/** Bins as format version 1 has them, over all of which each of three hash functions ranges. */
export const sharedBins = (bins) => ({ bins, segments: 1, hashCount: 3, partitioned: false });

/** Bins in three parts, one for each hash function. */
export const partitionedBins = (bins, segments = 1) => ({
  bins,
  segments,
  hashCount: 3,
  partitioned: true,
});

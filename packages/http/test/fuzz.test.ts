import { decode, encode } from 'cborg/extended';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { simd } from 'pepsi-psi/backend-simd';
import { cardinality, dpSum, innerProduct, sum, threshold } from 'pepsi-psi/circuits';
import { createClient, createServer, PepsiError, readSavedPlan } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { kthMatch } from 'pepsi-psi/kth-match';
import { labels } from 'pepsi-psi/labels';
import { backend as mock, setOf, start } from './harness.js';
import { mutations, resealed, sha256 } from './mutations.js';

/** Multiplies the number of cases, for a longer search. */
const EFFORT = Number(process.env.PEPSI_FUZZ_EFFORT ?? 1);
const HEADER_BYTES = 40;

const CASES = [
  { fn: intersection, backend: mock, runs: 60 },
  { fn: labels, backend: mock, runs: 20 },
  { fn: cardinality, backend: mock, runs: 20 },
  { fn: sum, backend: mock, runs: 20 },
  { fn: innerProduct, backend: mock, runs: 20, input: { values: [1, 2, 3] } },
  { fn: threshold, backend: mock, runs: 20, options: { atLeast: 2 } },
  { fn: kthMatch, backend: mock, runs: 20, input: { k: 1 } },
  { fn: dpSum, backend: mock, runs: 20, options: { epsilon: 1, bound: '5' } },
  { fn: intersection, backend: simd, runs: 12 },
].map((entry) => ({ ...entry, name: `${entry.fn.name} on ${entry.backend.name}` }));

/** Runs a parser on bad bytes. Unless `mayPass`, it must refuse them; and only ever by a PepsiError. */
function fuzz(arbitrary, parse, { runs, mayPass }) {
  const property = fc.asyncProperty(arbitrary, async (bytes) => {
    const refused = await parse(bytes).then(
      () => false,
      (error) => (error instanceof PepsiError ? true : Promise.reject(error)),
    );
    return refused || mayPass;
  });
  return fc.assert(property, { numRuns: runs * EFFORT, endOnFailure: true });
}

/** Damage is always refused. Behind a recomputed checksum, other bytes may be another valid message. */
async function fuzzBytes(message, parse, runs) {
  for (const reseal of [false, true]) {
    await fuzz(mutations(message, { reseal }), parse, { runs, mayPass: reseal });
  }
}

const EXTREMES = [0, -1, 1, 1.5, 3, 64, 2 ** 16, 2 ** 24, 2 ** 30, 2 ** 32, 2 ** 53, 1e308, 1e-300];

/** Copies of a tree with one node replaced or removed. */
function replacements(tree, values) {
  const pathsOf = (node) =>
    typeof node !== 'object' || node === null || node instanceof Uint8Array
      ? []
      : Object.keys(node).flatMap((key) => [[key], ...pathsOf(node[key]).map((p) => [key, ...p])]);
  const paths = pathsOf(tree).filter(([first]) => first !== 'shape');
  const value = fc.oneof(fc.constantFrom(undefined, ...EXTREMES), values);
  return fc.tuple(fc.constantFrom(...paths), value).map(([path, value]) => {
    const copy = structuredClone(tree);
    path.slice(0, -1).reduce((node, key) => node[key], copy)[path.at(-1)] = value;
    return copy;
  });
}

const envelope = (header, ...parts) =>
  resealed(Buffer.concat([header, ...parts, Buffer.alloc(32)]));

describe.each(CASES)('$name', ({ fn, backend, runs, input, options }) => {
  const shared = { backend, function: fn, allowInsecureBackend: true };
  const choices = { set: setOf([1, 2, 3]), clientSize: 16, serverSize: 16 };
  let made;
  const exchange = () =>
    (made ??= (async () => {
      const server = await createServer({ ...shared, ...choices, options });
      const client = await createClient({ ...shared, plan: server.publishedPlan });
      const query = await client.query([1, 3, 9], { input });
      const response = await server.respond(query.request);
      return { plan: server.publishedPlan, client, query, response, seed: server.plan.seed };
    })());

  it('refuses bad plans by typed errors', async () => {
    const { plan } = await exchange();
    const parse = (bytes) => createClient({ ...shared, plan: bytes });
    await fuzzBytes(plan, parse, runs);
    const tree = JSON.parse(Buffer.from(plan.subarray(HEADER_BYTES, -32)).toString());
    const rewritten = replacements(tree, fc.jsonValue({ maxDepth: 1 }))
      .map((changed) => Buffer.from(JSON.stringify(changed)))
      .map((body) => envelope(plan.subarray(0, 8), sha256(body), body));
    await fuzz(rewritten, parse, { runs: 2 * runs, mayPass: true });
  });

  it('refuses bad responses by typed errors', async () => {
    const { query, response } = await exchange();
    await fuzzBytes(response, query.decode, runs);
  });

  it('refuses bad saved queries by typed errors', async () => {
    const { client, query, response } = await exchange();
    const saved = await query.save();
    const parse = async (bytes) => {
      await readSavedPlan(bytes);
      return (await client.resume(bytes)).decode(response);
    };
    await fuzzBytes(saved, parse, runs);
    const values = fc.oneof(
      fc.jsonValue({ maxDepth: 1 }),
      fc.uint8Array(),
      fc.bigUint64Array().map((a) => a[0]),
    );
    const rewritten = replacements(decode(saved.subarray(HEADER_BYTES, -32)), values).map(
      (changed) => envelope(saved.subarray(0, HEADER_BYTES), encode(changed)),
    );
    await fuzz(rewritten, parse, { runs, mayPass: true });
  });

  it('refuses bad requests over HTTP, and answers the next good one', async () => {
    const { query, response, seed } = await exchange();
    const allow = [{ function: fn, options }];
    const limits = { queriesPerMinute: 1e6 };
    const server = await start({ ...choices, backend, allow, pins: { seed }, limits });
    async function send(bytes) {
      const reply = await server.post(bytes, { name: fn.name });
      if (reply.ok) return new Uint8Array(await reply.arrayBuffer());
      const { code, message } = (await reply.json()).error;
      expect(reply.status, message).toBeLessThan(500);
      throw new PepsiError(code, message);
    }
    await fuzzBytes(query.request, send, runs / 2);
    const result = await query.decode(await send(query.request));
    if (fn !== dpSum) expect(result).toEqual(await query.decode(response));
    expect(server.log.filter(({ level }) => level === 'error')).toEqual([]);
  });
});

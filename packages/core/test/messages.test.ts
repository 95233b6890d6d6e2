import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { seal } from 'pepsi-psi/backend-seal';
import { cardinality } from 'pepsi-psi/circuits';
import {
  createClient,
  defineFunction,
  PepsiError,
  readPlanHeading,
  readSavedPlan,
} from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { writeEnvelope } from '../src/messages/envelope.js';
import { parties, refusal, smallMock } from './support.js';

const clientOf = (plan, options = {}) =>
  createClient({
    backend: smallMock,
    function: intersection,
    allowInsecureBackend: true,
    plan,
    ...options,
  });

let server, client, query, messages;
beforeAll(async () => {
  ({ server, client } = await parties([1, 2, 3]));
  query = await client.query([3, 4]);
  messages = {
    plan: [server.publishedPlan, clientOf],
    request: [query.request, (bytes) => server.respond(bytes)],
    response: [await server.respond(query.request), query.decode],
    'saved query': [await query.save(), client.resume],
  };
});

describe.each(['plan', 'request', 'response', 'saved query'])('a %s', (kind) => {
  test('that is cut, extended or altered gets a typed error', async () => {
    const [bytes, read] = messages[kind];
    const place = fc.oneof(fc.nat(80), fc.nat(bytes.length - 1));
    const damaged = fc.oneof(
      place.map((length) => bytes.slice(0, length)),
      fc.uint8Array({ minLength: 1 }).map((tail) => Buffer.concat([bytes, tail])),
      fc
        .tuple(place, fc.integer({ min: 1, max: 255 }))
        .map(([at, flip]) => bytes.with(at, bytes[at] ^ flip)),
    );
    await fc.assert(
      fc.asyncProperty(damaged, async (bad) => {
        await expect(read(bad)).rejects.toBeInstanceOf(PepsiError);
      }),
    );
    await expect(read(bytes)).resolves.toBeDefined();
  });

  test('of a later format asks for an upgrade', async () => {
    const [bytes, read] = messages[kind];
    await expect(read(bytes.with(4, 4))).rejects.toEqual(
      refusal('UNSUPPORTED_VERSION', /format 4/),
    );
  });

  test('cannot pass for one of version 1', async () => {
    const [bytes, read] = messages[kind];
    const relabelled = await writeEnvelope(
      kind,
      { version: 1, fingerprint: bytes.subarray(8, 40) },
      [bytes.subarray(40, -32)],
    );
    await expect(read(relabelled)).rejects.toBeInstanceOf(PepsiError);
  });

  test('is not taken for another kind', async () => {
    for (const other of Object.keys(messages).filter((name) => name !== kind)) {
      await expect(messages[other][1](messages[kind][0])).rejects.toEqual(
        refusal('MALFORMED_MESSAGE', new RegExp(kind)),
      );
    }
  });
});

test('a request under another plan, and a response to another request, are mismatches', async () => {
  const other = await parties([1, 2, 3]);
  await expect(other.server.respond(query.request)).rejects.toEqual(refusal('MISMATCHED_MESSAGE'));
  const second = await client.query([3, 4]);
  await expect(second.decode(messages.response[0])).rejects.toEqual(refusal('MISMATCHED_MESSAGE'));
});

test('a saved query decodes in a client made from its own plan', async () => {
  const [saved] = messages['saved query'];
  const plan = await readSavedPlan(saved);
  expect(await readPlanHeading(plan)).toEqual({
    format: smallMock.format,
    function: 'intersection',
  });
  const resumed = await (await clientOf(plan)).resume(saved);
  expect(await resumed.decode(messages.response[0])).toEqual([3]);
});

describe('a client checks a plan', () => {
  async function edited(edit, { publishedPlan } = server) {
    const description = JSON.parse(new TextDecoder().decode(publishedPlan.subarray(40, -32)));
    edit(description.problem);
    const body = new TextEncoder().encode(JSON.stringify(description));
    return writeEnvelope(
      'plan',
      { version: 3, fingerprint: createHash('sha256').update(body).digest() },
      [body],
    );
  }

  test('against the bounds that it claims', async () => {
    await expect(clientOf(await edited(() => {}))).resolves.toBeDefined();
    const fewLimbs = await edited(({ pins }) => pins.fingerprintLimbs--);
    const other = (await parties([1], { matcher: 'constant-weight' })).server;
    const shortCode = await edited(({ pins }) => pins.codeLength--, other);
    for (const plan of [fewLimbs, shortCode]) {
      await expect(clientOf(plan)).rejects.toEqual(refusal('UNSAFE_PARAMETERS'));
    }
  });

  test('against its own floor', async () => {
    const weak = await edited((problem) => (problem.failureBits = 20));
    await expect(clientOf(weak)).rejects.toEqual(refusal('UNSAFE_PARAMETERS', /floor/));
    await expect(clientOf(weak, { minFailureBits: 20 })).resolves.toBeDefined();
  });

  test('against its backend, its function, and its version of that function', async () => {
    const changed = defineFunction({
      ...intersection,
      finish: ({ totals }) => [...totals[0], ...totals[0]],
    });
    for (const options of [{ backend: seal }, { function: cardinality }, { function: changed }]) {
      await expect(clientOf(server.publishedPlan, options)).rejects.toEqual(
        refusal('MISMATCHED_MESSAGE'),
      );
    }
  });
});

import { describe, expect, it } from 'vitest';
import { sum } from 'pepsi-psi/circuits';
import { createClient, createPlan } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { openSite } from '#core';
import { accepting } from '../src/wire.js';
import { backend, changingSource, insecure, setOf, start, watchedExecutor } from './harness.js';

/** The matcher that a client of a format is given, and its answer. */
async function askIn(server, format) {
  const reply = await server.get('/v1/functions/intersection/plan', { accept: accepting(format) });
  const plan = new Uint8Array(await reply.arrayBuffer());
  const client = await createClient({ ...insecure, function: intersection, plan });
  const query = await client.query([1, 9]);
  const response = new Uint8Array(await (await server.post(query.request)).arrayBuffer());
  return [client.plan.formatVersion, client.plan.matcher, await query.decode(response)];
}

describe("a server's matcher", () => {
  it.each([
    [{ matcher: 'interpolation' }, 'interpolation'],
    [{ pins: { segments: 2, groups: 4 } }, 'interpolation'],
    [{ matcher: 'constant-weight' }, 'constant-weight'],
  ])('follows %j, and old formats are still answered', async (choice, matcher) => {
    const server = await start(choice);
    expect(await askIn(server, 3)).toEqual([3, matcher, [1]]);
    expect(await askIn(server, 2)).toEqual([2, 'constant-weight', [1]]);
    expect(await askIn(server, 1)).toEqual([1, 'constant-weight', [1]]);
  });

  it.each([16, undefined])('is refused if a function cannot have it (size %s)', (clientSize) =>
    expect(start({ allow: [sum], matcher: 'interpolation', clientSize })).rejects.toThrow(
      /Interpolation is for the built-in/,
    ),
  );

  it('is planned for the speed of the link', async () => {
    const sizes = { matcher: 'interpolation', serverSize: 2 ** 14, clientSize: 16 };
    const bytes = [];
    for (const linkSpeed of [1e-3, 1e6]) {
      const server = await start({ ...sizes, linkSpeed, minFormatVersion: 3 });
      const planned = createPlan({
        backend,
        function: intersection,
        ids: 'uint32',
        ...sizes,
        linkSpeed,
      });
      bytes.push((await server.connect()).plan.bytes);
      expect(bytes.at(-1)).toEqual(planned.bytes);
    }
    expect(bytes[0]).not.toEqual(bytes[1]);
  });

  it('counts the whole slices that a thread holds, even past its budget', async () => {
    const { executor, watch } = watchedExecutor();
    const pins = { segments: 2, groups: 8, babySteps: 8, giantSteps: 8 };
    await start({ executor, pins, minFormatVersion: 3 });
    const [{ protocol, set }] = watch.jobs;
    const { table } = await openSite(protocol, set, { tableBytes: 1, cacheBytes: 0 });
    table.hold({ start: 3, end: 5 });
    const held = [...table.slices.values()].reduce((sum, slice) => sum + slice.byteLength, 0);
    expect(held).toBe(protocol.plan.estimate.tableBytes / 2);
    const counted = protocol.matcher.tableMemory(2 / table.batchCount, 1);
    const strip = (2 * protocol.plan.estimate.tableBytes) / protocol.plan.hashCount;
    expect(counted).toBeCloseTo(held + strip);
  });

  it('lays out each revision of the set under a new secret', async () => {
    const set = changingSource(setOf([1]));
    const { executor, watch } = watchedExecutor();
    const server = await start({ set, executor, matcher: 'interpolation' });
    const keyInUse = () => [...watch.jobs].at(-1).protocol.tableKey;
    const first = keyInUse();
    set.replace(setOf([2]));
    expect(await server.ask([1, 2])).toEqual([2]);
    expect(keyInUse()).not.toEqual(first);
  });
});

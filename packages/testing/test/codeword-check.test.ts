import { createMock } from 'pepsi-psi/backend-mock';
import { simd } from 'pepsi-psi/backend-simd';
import * as circuits from 'pepsi-psi/circuits';
import { createPlan, createServer, createServerSet, sumSlots } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { kthMatch } from 'pepsi-psi/kth-match';
import { labels } from 'pepsi-psi/labels';
import { describe, expect, test, vi } from 'vitest';
import { cheatingQuery, CHEATS } from './cheats.js';
import { open, tfheLike } from './session.js';
import { leaveToSlowRun } from '../../../test/fixtures/slow.js';

const ID = 7;
const itemOf = (id) => ({ id, label: `item ${id}`, value: id });
/** Two sets that every function tells apart, for a client that asks about `ID`. */
const SETS = [[itemOf(ID)], []];
const setOptions = { ids: 'uint32', labelBytes: 16, values: ['value'] };

const zerosIn = (outputs) => [outputs[0].filter((x) => x === 0).length];
const FUNCTIONS = [
  { fn: intersection },
  { fn: labels },
  { fn: circuits.cardinality },
  { fn: circuits.sum },
  { fn: circuits.innerProduct, input: { values: [1] }, statistics: selectedLessCorrection },
  { fn: circuits.threshold, statistics: zerosIn },
  { fn: kthMatch, input: { k: 1 } },
  { fn: circuits.dpCardinality, options: { epsilon: 1000 } },
  { fn: circuits.dpSum, options: { epsilon: 1e6, bound: '10' } },
  { fn: circuits.statistics },
  {
    fn: circuits.groupedSum,
    input: new Map([[ID, 'test']]),
    options: { maxGroups: 1 },
    statistics: groupTotal,
  },
  { fn: circuits.gatedSum, options: { minMatches: 1 } },
];

/** The lowest limb of the one group's total. */
function groupTotal(outputs, { tables }, { table, slot }) {
  const corrections = outputs.slice(4 * tables).filter((_, at) => at % 4 === 0);
  return [
    corrections.reduce((sum, x) => sum + sumSlots(x, 65536), outputs[4 * table][slot]) % 65536,
  ];
}

/** The inner product modulo its first prime, as the client would work it out. */
function selectedLessCorrection(outputs, { tables, sideModuli: [p] }, { table, slot }) {
  const selected = outputs[2 * table][slot] + 65536 * outputs[2 * table + 1][slot];
  return [(selected + p - sumSlots(outputs[2 * tables], p)) % p];
}

/** Every slot, and the sum of each output modulo t and modulo a limb's range. */
function statisticsOf(outputs, { plaintextModulus: t }) {
  return [
    ...outputs,
    outputs.flatMap((x) => [sumSlots(x, t), sumSlots(x, 2 ** Math.floor(Math.log2(t)))]),
  ];
}

/** Four uniform numbers are equal with probability 2^-48. */
const RESPONSES = 4;

/** Whether some statistic is the same in every response from one set, and never so from the other. */
function differ([a, b]) {
  const singlesOut = (own, other, list, at) =>
    own.every((view) => view[list][at] === own[0][list][at]) &&
    other.every((view) => view[list][at] !== own[0][list][at]);
  return a[0].some((numbers, list) =>
    numbers.some((_, at) => singlesOut(a, b, list, at) || singlesOut(b, a, list, at)),
  );
}

async function tellsApart(cheat, { fn, input, statistics = () => [], sets = SETS, ...options }) {
  const common = { setOptions, clientSize: 1, serverSize: 1, circuitPrivacy: false, ...options };
  const servers = await Promise.all(sets.map(async (set) => (await open(fn, set, common)).server));
  const [server] = servers;
  let item;
  const query = await cheatingQuery(
    { backend: options.backend, fn, server, ids: [ID], input },
    (given) => (({ item } = given), cheat(given)),
  );
  async function view(each) {
    const outputs = await query.decrypt(await each.respond(query.request));
    return [...statisticsOf(outputs, server.plan), statistics(outputs, server.plan, item)];
  }
  const views = await Promise.all(
    servers.map((each) => Promise.all(Array.from({ length: RESPONSES }, () => view(each)))),
  );
  await Promise.all(servers.map((each) => each.close()));
  return differ(views);
}

async function isBuried(cheat, scene) {
  expect(await tellsApart(cheat, scene)).toBe(false);
  expect(await tellsApart(cheat, { ...scene, insecureSkipCodewordCheck: true })).toBe(true);
}

const small = createMock({ slots: 64 });
const cheats = Object.entries(CHEATS);

describe.each([
  ['packed', 4],
  ['not packed', 1],
])('%s, a cheat sees the same from two sets, and would not without the check', (_, segments) => {
  FUNCTIONS.forEach((scene, index) => {
    const pins = { segments, hammingWeight: 10 };
    const tags = segments > 1 ? [] : ['long'];
    test.for(cheats)(`${scene.fn.name} on the mock: %s`, { tags }, ([, cheat]) =>
      isBuried(cheat, { ...scene, backend: small, pins }),
    );

    test.for(cheats)(
      `${scene.fn.name} on simd: %s`,
      { tags: 'long' },
      ([name, cheat], { skip }) => {
        // The sample has each cheat once, on a function of its own, packed or not in turn.
        const isSampled = name === cheats[index]?.[0] && index % 2 === segments % 2;
        leaveToSlowRun(skip, isSampled);
        return isBuried(cheat, { ...scene, backend: simd, pins: { segments, hammingWeight: 8 } });
      },
    );
  });
});

// The client's shares are uniform in any case, so it is their sum with the server's that could differ.
test.each(cheats)('opened shares say nothing of a slot with %s', async (_, cheat) => {
  async function openedMatches(insecureSkipCodewordCheck) {
    const fn = {
      ...circuits.shares,
      serverResult: ({ random, slots }) => random('match, table 0').words(2 * slots),
    };
    const options = {
      backend: small,
      clientSize: 1,
      setOptions: { ids: 'uint32' },
      insecureSkipCodewordCheck,
    };
    const { server } = await open(fn, [ID], options);
    let slot;
    const query = await cheatingQuery(
      { backend: small, fn, server, ids: [ID] },
      (given) => (({ slot } = given.item), cheat(given)),
    );
    const opened = new Set();
    for (let response = 0; response < RESPONSES; response++) {
      let masks;
      const [low] = await query.decrypt(
        await server.respond(query.request, { onResult: (kept) => void (masks = kept) }),
      );
      opened.add((low[slot] - masks[2 * slot]) & 0xffff);
    }
    return [...opened];
  }
  expect((await openedMatches(false)).length).toBeGreaterThan(1);
  expect(await openedMatches(true)).toEqual([1]);
});

describe('the check holds', () => {
  const cheat = CHEATS['a wrong weight'];

  test.for([3, 4, 5, 8, 17, 32])('at weight %i', { tags: 'long' }, (hammingWeight) =>
    isBuried(cheat, { fn: intersection, backend: small, pins: { hammingWeight, bins: 128 } }),
  );

  test.each(['literal', 'lookup'])('beside the %s equality', (equality) => {
    const backend = createMock({ slots: 64, capabilities: { lookup: true } });
    return isBuried(cheat, { fn: labels, backend, pins: { equality } });
  });

  test('under a plan of format version 1', { tags: 'long' }, async () => {
    for (const backend of [small, simd]) {
      const scene = { fn: intersection, backend, formatVersion: 1, pins: { hammingWeight: 8 } };
      await isBuried(cheat, scene);
    }
  });

  test('where a function moves the match to a sound slot', () => {
    const moving = {
      ...intersection,
      batch: ({ circuit, match }) => [circuit.rotate(circuit.rotate(match, 3), 'swapRows')],
    };
    return isBuried(cheat, { fn: moving, backend: small, pins: { segments: 1 } });
  });

  test('with pads that are uniform, and apart for each total', async () => {
    const fn = { ...labels, finish: ({ totals }) => totals.flat() };
    const backend = createMock({ slots: 4096 });
    const { server } = await open(fn, SETS[0], { backend, setOptions });
    const query = await cheatingQuery({ backend, fn, server, ids: [ID] }, CHEATS['all ones']);
    const [first, second] = await query.decrypt(await server.respond(query.request));
    const cells = new Array(64).fill(0);
    const octant = (x) => Math.floor((8 * x) / server.plan.plaintextModulus);
    first.forEach((x, slot) => cells[8 * octant(x) + octant(second[slot])]++);
    // With 63 degrees of freedom, chance passes 170 less than once in 10^10 runs.
    expect(cells.reduce((sum, count) => sum + (count - 64) ** 2 / 64, 0)).toBeLessThan(170);
  });
});

describe('the operator is warned', () => {
  async function warningsOf(fn, options) {
    const warnings = [];
    const onWarning = (message) => warnings.push(message);
    const { server, ask } = await open(fn, [ID], {
      setOptions: { ids: 'uint32' },
      onWarning,
      ...options,
    });
    return { warnings, server, result: await ask([ID]) };
  }

  test('of nothing by default', async () => {
    const { warnings, server } = await warningsOf(circuits.dpCardinality, {
      options: { epsilon: 2 },
    });
    expect(warnings).toEqual([]);
    expect(server.plan).toMatchObject({ codewordCheck: true, epsilon: 2 });
  });

  test.each([
    [{ backend: tfheLike }, /cannot multiply/],
    [{ backend: createMock({ maxDepth: 2 }), formatVersion: 2 }, /depth of at most 2/],
    [{ backend: createMock({ plaintextModulus: 7 }) }, /not a prime above/],
    [{ insecureSkipCodewordCheck: true }, /leaves it out/],
    [{ formatVersion: 1, pins: { hammingWeight: 4 } }, /too few layers/],
  ])('of a plan without the check, which still answers: %#', async (options, reason) => {
    const { warnings, server, result } = await warningsOf(intersection, {
      matcher: 'constant-weight',
      ...options,
    });
    expect(warnings).toEqual([expect.stringMatching(/without the codeword check/)]);
    expect(warnings[0]).toMatch(reason);
    expect([server.plan.codewordCheck, result]).toEqual([false, [ID]]);
  });

  test('of a batch step that takes a match everywhere', async () => {
    function batch({ circuit, match }) {
      let spread = match;
      for (let by = 1; by < 512; by *= 2) spread = circuit.add(spread, circuit.rotate(spread, by));
      return [match, spread];
    }
    const { warnings } = await warningsOf({ ...intersection, batch }, { backend: createMock() });
    expect(warnings).toEqual([expect.stringMatching(/over 255 places/)]);
  });

  test('of differential privacy without flooding, on the console by default', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    await createServer({
      backend: small,
      allowInsecureBackend: true,
      function: circuits.dpCardinality,
      options: { epsilon: 1 },
      clientSize: 4,
      circuitPrivacy: false,
      set: createServerSet(['a']),
    });
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/NO differential privacy/)]]);
    warn.mockRestore();
  });
});

test.each([1, 2])('the defaults have the check in format version %i', (formatVersion) => {
  const plan = createPlan({
    backend: simd,
    function: labels,
    labels: { limit: 32, lists: false },
    serverSize: 2 ** 20,
    formatVersion,
  });
  expect(plan.codewordCheck).toBe(true);
});

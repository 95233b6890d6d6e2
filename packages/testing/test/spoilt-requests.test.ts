// Leaks that happen only now and then. Each test has a control that shows the leak.
import { createMock } from 'pepsi-psi/backend-mock';
import { simd } from 'pepsi-psi/backend-simd';
import * as circuits from 'pepsi-psi/circuits';
import { combine, createPlan, createServer, createServerSet, sumSlots } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { kthMatch } from 'pepsi-psi/kth-match';
import { labels } from 'pepsi-psi/labels';
import { describe, expect, test } from 'vitest';
import { readEnvelope, writeEnvelope } from '#core';
import { cheatingQuery, CHEATS } from './cheats.js';
import { open, refusal } from './session.js';
import { leaveToSlowRun, SLOW } from '../../../test/fixtures/slow.js';

const ID = 7;
const ITEM = { id: ID, label: 'a', value: 7 };
const setOptions = { ids: 'uint32', labelBytes: 1, values: ['value'] };
const groups = new Map([[ID, 'test']]);

/** Every built-in function, with each of its options but `minMatches`. */
const FUNCTIONS = [
  { fn: intersection },
  { fn: labels },
  { fn: circuits.cardinality },
  { fn: circuits.sum },
  { fn: circuits.statistics },
  { fn: circuits.groupedSum, input: groups, options: { maxGroups: 1 } },
  { fn: circuits.groupedSum, input: groups, options: { maxGroups: 2 } },
  { fn: circuits.innerProduct, input: { values: [1] } },
  { fn: circuits.threshold, options: { atLeast: 1 } },
  { fn: circuits.threshold, options: { atLeast: 2 } },
  { fn: kthMatch, input: { k: 1 } },
  { fn: circuits.dpCardinality, options: { epsilon: 1000 } },
  { fn: circuits.dpSum, options: { epsilon: 1e6, bound: '10' } },
  { fn: circuits.shares },
];
const named = (scenes) =>
  scenes.map((scene) => [`${scene.fn.name} ${JSON.stringify(scene.options ?? {})}`, scene]);

/** A mock with t = 257 for the main circuit, where a uniform total is often one that means something. */
function smallMock(slots = 16) {
  const [small, usual] = [createMock({ slots, plaintextModulus: 257 }), createMock({ slots })];
  const having = (t) => (t <= 257 ? small : usual);
  return {
    ...usual,
    spaces: (t) => having(t).spaces(t),
    offers: (needs, pins) => having(needs.space.plaintextModulus).offers(needs, pins),
  };
}

/** Sets one slot to 2, in another bin than the id's. */
function spoilAnother({ own, item }) {
  own[0][item.slot ^ 1] = 2;
}

/** What `look(query, response, { plan, item })` sees in each of many responses to one request. */
async function watch(scene, cheat, responses, look) {
  const { fn, input, items = [ITEM], ids = [ID], ...options } = scene;
  const { server } = await open(fn, items, { setOptions, ...options });
  let item;
  const query = await cheatingQuery(
    { backend: options.backend, fn, server, ids, input },
    (given) => (({ item } = given), cheat(given)),
  );
  const seen = [];
  while (seen.length < responses) {
    const response = await server.respond(query.request, { onResult() {} });
    seen.push(await look(query, response, { plan: server.plan, item }));
  }
  return seen;
}

const countOf = (flags) => flags.filter(Boolean).length;
const decoded = (query, response) => query.decode(response).catch(({ code }) => code);

describe('a spoilt slot does not open the gate', () => {
  // The old gate then opens in 39 of 257 responses, so 30 see it as surely as 450 see 1 in 100.
  const SIZES = {
    clientSize: 40,
    serverSize: 40,
    backend: smallMock(256),
    pins: { hammingWeight: 12, segments: 1 },
  };
  const RESPONSES = SLOW ? 450 : 30;

  /** Whether each response holds the first words of the gate's key. */
  function showsKey({ fn, options, ...scene }, cheat, responses, minMatches = 2) {
    let key;
    const watched = {
      ...fn,
      finish: (context) => ((key = context.random('key').uniform(8, 257)), fn.finish(context)),
    };
    return watch(
      {
        ...SIZES,
        ...scene,
        fn: watched,
        options: { ...options, minMatches },
      },
      cheat,
      responses,
      async (query, response) =>
        (await query.decrypt(response))
          .map((slots) => slots.join())
          .join()
          .includes(key.join()),
    );
  }

  const hasGate = ({ fn }) => [circuits.sum, circuits.statistics, circuits.groupedSum].includes(fn);
  const gated = [
    ...FUNCTIONS.filter(hasGate),
    ...[
      ...FUNCTIONS,
      { fn: combine({ ids: intersection, count: circuits.cardinality }) },
      {
        fn: {
          ...intersection,
          name: 'moving',
          batch: ({ circuit, match }) => [circuit.rotate(match, 3)],
        },
      },
    ].map((scene) => ({
      ...scene,
      fn: { ...circuits.gateOnCount(scene.fn), name: `gateOnCount(${scene.fn.name})` },
    })),
  ];

  test.for(named(gated))('of %s', { tags: 'long' }, async ([, scene]) => {
    expect(await showsKey(scene, () => {}, 1, 1)).toEqual([true]);
    expect(countOf(await showsKey(scene, spoilAnother, RESPONSES))).toBe(0);
  });

  test(
    "and so does not show one id's value, as it did in format version 2",
    { tags: 'long' },
    async () => {
      const scene = {
        ...SIZES,
        ...FUNCTIONS[5],
        options: { maxGroups: 1, minMatches: 2 },
      };
      const shown = async (more) =>
        countOf(
          (await watch({ ...scene, ...more }, spoilAnother, 100, decoded)).map(
            (result) => result?.test?.value === '7',
          ),
        );
      expect(await shown({})).toBe(0);
      expect(await shown({ formatVersion: 2 })).toBeGreaterThan(0);
    },
  );

  test('at T = 100 and 10,000 ids', async ({ skip }) => {
    leaveToSlowRun(skip);
    const options = { maxGroups: 1, minMatches: 100 };
    const scene = {
      ...FUNCTIONS[5],
      options,
      backend: createMock({ slots: 16384 }),
      clientSize: 10_000,
      serverSize: 10_000,
    };
    const results = await watch(scene, spoilAnother, 60, decoded);
    expect(results.filter((result) => result?.test)).toEqual([]);
  });
});

describe("the plan has the gate's bound", () => {
  const planOf = (more) =>
    createPlan({
      backend: createMock({ slots: 64 }),
      function: circuits.sum,
      values: [{ name: 'value', decimals: 0 }],
      options: { minMatches: 2 },
      clientSize: 40,
      serverSize: 40,
      pins: { hammingWeight: 12 },
      ...more,
    });

  test('which counts the check and the copies, for each gate', () => {
    const one = planOf({}).gateFailure;
    const options = { a: { minMatches: 2 }, b: { minMatches: 2 } };
    const two = planOf({
      function: combine({ a: circuits.sum, b: circuits.sum }),
      options,
    }).gateFailure;
    expect((two - one) / (39 / 65537 ** 4)).toBeCloseTo(1);
    expect(one).toBeGreaterThan(two - one);
    expect(two).toBeLessThan(2 ** -40);
    expect(planOf({ formatVersion: 2 }).gateFailure).toBeCloseTo(39 / 65537, 9);
    expect(planOf({ insecureSkipCodewordCheck: true }).gateFailure).toBe(1);
    expect(planOf({ options: {} })).not.toHaveProperty('gateFailure');
  });

  test.for([1, 1024, 10_000])('below 2^-40 on simd, for %i ids', { tags: 'long' }, (clientSize) => {
    const sizes = { clientSize, serverSize: 2 ** 20, options: { minMatches: 1 } };
    expect(
      planOf({ ...sizes, backend: simd, pins: { hammingWeight: 16 } }).gateFailure,
    ).toBeLessThan(2 ** -40);
  });

  test.each([
    [1, [/version 1, .* opens the gate of grouped-sum/, /groups .* are not checked/]],
    [2, [/version 2, .* opens the gate of grouped-sum/, /groups .* are not checked/]],
    [3, []],
  ])(
    'and a stored plan of version %i is answered, with its warnings',
    async (formatVersion, expected) => {
      const fn = circuits.groupedSum;
      const backend = createMock({ slots: 64 });
      const options = { minMatches: 1, maxGroups: 1 };
      const { client } = await open(fn, [ITEM], { backend, setOptions, formatVersion, options });
      const warnings = [];
      const server = await createServer({
        backend,
        function: fn,
        set: createServerSet([ITEM], setOptions),
        plan: client.publishedPlan,
        allowInsecureBackend: true,
        onWarning: (warning) => warnings.unshift(warning),
      });
      const query = await client.query([ID], { input: groups });
      expect(await query.decode(await server.respond(query.request))).toEqual({
        test: { value: '7' },
      });
      expect(warnings).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
    },
  );
});

test('a spoilt slot never meets a threshold, as it mostly did in format version 2', async () => {
  const scene = {
    fn: circuits.threshold,
    options: { atLeast: 2 },
    ids: [ID, 8],
    backend: smallMock(),
    clientSize: 2,
  };
  expect(await watch(scene, spoilAnother, 100, decoded)).not.toContain(true);
  expect(await watch({ ...scene, formatVersion: 2 }, spoilAnother, 10, decoded)).toContain(true);
});

// A selection by 128 gives s + 128 · (a − s) for a = s − r, which half of all r cannot explain.
test(
  'a group that is not a bit does not show whether the id matches, as it did in format version 2',
  { tags: 'long' },
  async () => {
    const fn = {
      ...circuits.groupedSum,
      encode: (context) => ({
        main: circuits.groupedSum.encode(context).main.map((bits) => bits.map((bit) => 128 * bit)),
      }),
    };
    async function rulesOutNoMatch(query, response, { plan, item: { table, slot } }) {
      const outputs = await query.decrypt(response);
      const [r, selected] = [table, plan.tables + table].map((at) => outputs[8 * at][slot]);
      const explains = (_, s) => (s + 128 * (((s - r) & 255) - s + 257)) % 257 === selected;
      return !Array.from({ length: 256 }).some(explains);
    }
    const scene = { ...FUNCTIONS[5], fn, backend: smallMock(), clientSize: 1, serverSize: 1 };
    const rates = (more) =>
      Promise.all(
        [[], [ITEM]].map(
          async (items) =>
            countOf(await watch({ ...scene, ...more, items }, () => {}, 300, rulesOutNoMatch)) /
            300,
        ),
      );
    const [absent, present] = await rates({});
    expect(Math.min(absent, present)).toBeGreaterThan(0.05);
    expect(Math.abs(absent - present)).toBeLessThan(0.2);
    const old = await rates({ formatVersion: 2 });
    expect(old[0]).toBe(0);
    expect(old[1]).toBeGreaterThan(0.05);
  },
);

describe("a spoilt slot does not show its own id's match in one response of a hundred", () => {
  // Such a leak shows three times or more in 99 runs of 100. Chance does in one of five million.
  const RESPONSES = 850;
  const backend = createMock({ slots: 16 });

  /** The id's slot in each output, the sums of each output, and what the function makes of them. */
  const viewOf =
    (kept) =>
    async (query, response, { plan, item }) => {
      const outputs = await query.decrypt(response);
      const sums = outputs.flatMap((x) =>
        [plan.plaintextModulus, 2 ** 16].map((modulus) => sumSlots(x, modulus)),
      );
      const opened =
        kept.masks &&
        (outputs.at(4 * (item.table - plan.tables))[item.slot] -
          kept.masks[item.table][2 * item.slot]) &
          0xffff;
      return [
        ...outputs.map((x) => x[item.slot]),
        ...sums,
        opened,
        JSON.stringify(await decoded(query, response)),
      ];
    };

  const scenes = FUNCTIONS.filter(({ options }) => options?.atLeast !== 2);
  test.for(named(scenes))(
    'of %s',
    { tags: 'long' },
    async ([, { fn: original, ...given }], { skip }) => {
      leaveToSlowRun(skip, original === circuits.sum);
      // The client's shares are uniform in any case, so it is their sum with the server's that could tell.
      const kept = {};
      const keepMasks = ({ random, slots, tables }) => {
        kept.masks = Array.from({ length: tables }, (_, table) =>
          random(`match, table ${table}`).words(2 * slots),
        );
      };
      const fn = original.serverResult ? { ...original, serverResult: keepMasks } : original;
      const scene = {
        ...given,
        fn,
        backend,
        clientSize: 1,
        serverSize: 1,
        pins: { hammingWeight: 12, segments: 1 },
      };
      const views = (more, responses) =>
        watch({ ...scene, ...more }, CHEATS['a wrong weight'], responses, viewOf(kept));

      const unchecked = { insecureSkipCodewordCheck: true };
      const [present, absent] = [
        await views(unchecked, 6),
        await views({ ...unchecked, items: [] }, 6),
      ];
      const telltales = [...present[0].entries()].filter(
        ([at, value]) =>
          present.every((view) => view[at] === value) && absent.every((view) => view[at] !== value),
      );
      expect(telltales).not.toEqual([]);

      const checked = await views({}, RESPONSES);
      for (const [at, value] of telltales) {
        expect(countOf(checked.map((view) => view[at] === value))).toBeLessThan(3);
      }
    },
  );
});

describe('a residue out of range is refused before the first batch', () => {
  /** Overwrites the end of a ciphertext, which is found from the end of the request. */
  async function isRefusedAtOnce(fn, input, { backend, ...options }, ciphertextsAfter) {
    let [inputBytes, batches] = [0, 0];
    const counting = {
      ...fn,
      batch: (context) => (batches++, fn.batch?.(context) ?? [context.match]),
    };
    const measuring = {
      ...backend,
      async createKeyHolder(...given) {
        const holder = await backend.createKeyHolder(...given);
        inputBytes ||= holder.encrypt(new Uint32Array(given[0].needs.space.slots)).length;
        return holder;
      },
    };
    const { server, client } = await open(counting, [ITEM], {
      setOptions,
      backend: measuring,
      ...options,
    });
    const { request } = await client.query([ID], { input });
    const { body, ...stamp } = await readEnvelope('request', request);
    const { tables, codeLength, segments } = server.plan;
    const end =
      body.length - inputBytes * ciphertextsAfter(tables * Math.ceil(codeLength / segments));
    body.fill(255, end - 16, end);

    batches = 0;
    await expect(server.respond(await writeEnvelope('request', stamp, [body]))).rejects.toEqual(
      refusal('MALFORMED_MESSAGE'),
    );
    expect(batches).toBe(0);
    await server.respond(request);
    expect(batches).toBeGreaterThan(0);
  }

  const backend = createMock({ slots: 64 });
  const lastInput = (codewords) => codewords;
  test("in kth-match's input", () => isRefusedAtOnce(kthMatch, { k: 1 }, { backend }, lastInput));
  test("in kth-match's input, on simd", { tags: 'long' }, () =>
    isRefusedAtOnce(
      kthMatch,
      { k: 1 },
      { backend: simd, clientSize: 1, insecureSkipCodewordCheck: true, pins: { hammingWeight: 8 } },
      lastInput,
    ),
  );
  test("in a side circuit's input", () =>
    isRefusedAtOnce(circuits.innerProduct, { values: [1] }, { backend }, lastInput));
  test("in the last table's codewords", () =>
    isRefusedAtOnce(
      circuits.sum,
      undefined,
      { backend, pins: { bins: 256, segments: 1 } },
      () => 0,
    ));
});

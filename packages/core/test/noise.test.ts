// The planner's noise estimate against SEAL's measurement, in whole queries at full bin load.
import { describe, expect, test } from 'vitest';
import { seal } from 'pepsi-psi/backend-seal';
import { simd } from 'pepsi-psi/backend-simd';
import { cardinality, sum, threshold } from 'pepsi-psi/circuits';
import { createClient, createPlan, createServer, createServerSet } from 'pepsi-psi/core';
import { intersection } from 'pepsi-psi/intersection';
import { kthMatch } from 'pepsi-psi/kth-match';
import { labels } from 'pepsi-psi/labels';
import { forecastNoise, measureNoise } from '#seal';
import { ServerTable } from '../src/constant-weight/server-table.js';
import { binningOf } from '../src/constant-weight/matcher.js';
import { parties, range, refusal } from './support.js';
import { leaveToSlowRun } from '../../../test/fixtures/slow.js';

const FUNCTIONS = { intersection, labels, sum, threshold, kthMatch };
const BACKENDS = { bfv: seal, bgv: seal, simd };

/** Wraps a backend to keep the secret key, and each result as it was before and after finalizing. */
function observed(backend) {
  const seen = { results: [] };
  const wrapper = {
    ...backend,
    createKeyHolder: (configuration, secretKey) => {
      seen.secretKey = secretKey;
      return backend.createKeyHolder(configuration, secretKey);
    },
    async createEvaluator(...given) {
      const evaluator = await backend.createEvaluator(...given);
      const finalize = evaluator.finalize.bind(evaluator);
      evaluator.finalize = (value) => {
        seen.results.push({ saved: evaluator.save(value), finalized: finalize(value) });
        return seen.results.at(-1).finalized;
      };
      return evaluator;
    },
  };
  return { wrapper, seen };
}

/** A real set seldom nears the bound on its bins, so take a loose bound and a seed that meets it. */
function fullyLoaded(options, set) {
  for (let attempt = 0; ; attempt++) {
    const pins = { ...options.pins, seed: attempt.toString(16).padStart(64, '0') };
    const plan = createPlan({
      ...options,
      pins,
      ids: set.ids,
      labels: set.labels,
      values: set.values,
      serverSize: set.size,
    });
    const layout = {
      binning: binningOf(plan),
      slots: plan.slots,
      binLoad: Infinity,
      budgetBytes: 0,
    };
    if (new ServerTable(set, layout).batchCount === plan.serverBinLoad) return pins;
  }
}

async function check(kind, name, ids, hammingWeight, circuitPrivacy, serverSize) {
  const { wrapper: backend, seen } = observed(BACKENDS[kind]);
  const idOf = (item) => (ids === 'text' ? `id ${item}` : item);
  const set = createServerSet(
    range(serverSize).map((item) => ({ id: idOf(item), value: item, label: `label of ${item}` })),
    { ids },
  );
  const shared = { backend, function: FUNCTIONS[name] };
  const pins = { hammingWeight, backend: { scheme: kind === 'bfv' ? 'bfv' : 'bgv' } };
  const options = { ...shared, circuitPrivacy, failureBits: 1, pins };
  const server = await createServer({ ...options, set, pins: fullyLoaded(options, set) });
  const client = await createClient({ ...shared, plan: server.publishedPlan, minFailureBits: 1 });
  const query = await client.query(
    range(1024).map(idOf),
    name === 'kthMatch' ? { input: { k: 1 } } : {},
  );
  await query.decode(await server.respond(query.request));

  const [configuration] = server.plan.configurations;
  const forecast = forecastNoise(configuration);
  const [{ saved, finalized }] = seen.results;
  const before = await measureNoise(configuration, seen.secretKey, { saved });
  const after = await measureNoise(configuration, seen.secretKey, { finalized });
  const { rmsBits, boundBits } = forecast.layers.at(-1);
  expect(before.rmsBits).toBeLessThan(rmsBits + 0.5);
  expect(before.maxBits).toBeLessThan(boundBits);
  expect(after.maxBits).toBeLessThanOrEqual(forecast.outputBits);
  // An estimate far too high would waste modulus.
  expect(rmsBits - before.rmsBits).toBeLessThan(20);
  return {
    load: server.plan.serverBinLoad,
    estimate: rmsBits,
    measured: before.rmsBits,
    budget: after.budgetBits,
  };
}

const TITLE = '%s, %s, %s ids, h = %i, circuit privacy %s, n = %i';

test.each([
  ['simd', 'intersection', 'uint32', 8, true, 2 ** 16],
  ['simd', 'threshold', 'uint32', 6, false, 2 ** 12],
])(TITLE, check);

describe('over the range of plans', () => {
  const plans = ['bfv', 'bgv', 'simd'].flatMap((kind) => [
    [kind, 'intersection', 'uint32', 8, false, 2 ** 20],
    ...[3, 4, 7, 16, 32].map((h) => [kind, 'intersection', 'uint32', h, h % 2 === 0, 2 ** 13]),
    [kind, 'labels', 'uint32', 8, false, 2 ** 12],
    ...[16, 24].map((h) => [kind, 'sum', 'text', h, true, 2 ** 14]),
    [kind, 'kthMatch', 'uint32', 8, true, 2 ** 14],
    [kind, 'intersection', 'text', 28, true, 2 ** 16],
  ]);
  // The sample is a few small plans on simd, where they take seconds, and one of each scheme on seal.
  const isSampled = ([kind, , , h, , n]) =>
    (kind === 'simd' && n <= 2 ** 14 && (h === 8 || h === 24)) || h === 7;
  test.for(plans)(TITLE, { tags: 'long', timeout: 900_000 }, async (plan, { annotate, skip }) => {
    leaveToSlowRun(skip, isSampled(plan));
    await annotate(JSON.stringify(await check(...plan)));
  });
});

test.each(['bfv', 'bgv'])(
  'under %s, exhausted noise is an error and not an answer',
  async (scheme) => {
    // An evaluator that doubles its result 32 times behind the meter: 2^32 is 1 modulo t.
    const careless = {
      ...seal,
      async createEvaluator(...given) {
        const evaluator = await seal.createEvaluator(...given);
        const finalize = evaluator.finalize.bind(evaluator);
        const double = (value) => evaluator.add(value, evaluator.restore(evaluator.save(value)));
        evaluator.finalize = (value) => finalize(range(32).reduce(double, value));
        return evaluator;
      },
    };
    const { ask } = await parties([1], {
      backend: careless,
      circuitPrivacy: false,
      pins: { backend: { scheme } },
    });
    await expect(ask([1])).rejects.toEqual(refusal('NOISE_EXHAUSTED'));
  },
);

// Dummies are uniform, so a few items load a plan by interpolation as fully as any set.
test.for([
  ['simd', 'intersection', 2 ** 20],
  ['simd', 'intersection', 2 ** 4],
  ['simd', 'labels', 2 ** 16],
  ['simd', 'cardinality', 2 ** 18],
  ['bgv', 'intersection', 2 ** 16],
  ['bfv', 'intersection', 2 ** 16],
])('%s, %s by interpolation, n = %i', { tags: 'long' }, async ([kind, name, serverSize]) => {
  const { wrapper: backend, seen } = observed(BACKENDS[kind]);
  const { server, ask } = await parties([{ id: 1, label: 'one' }], {
    backend,
    function: { ...FUNCTIONS, cardinality }[name],
    matcher: 'interpolation',
    serverSize,
    clientSize: 1024,
    pins: { backend: { scheme: kind === 'bfv' ? 'bfv' : 'bgv' } },
  });
  await ask(range(1024));
  const [configuration] = server.plan.configurations;
  expect(configuration.needs.floodBits).toBeGreaterThanOrEqual(40);
  const forecast = forecastNoise(configuration);
  const { rmsBits, boundBits } = forecast.layers.at(-1);
  for (const { saved, finalized } of seen.results.slice(0, 3)) {
    const before = await measureNoise(configuration, seen.secretKey, { saved });
    const after = await measureNoise(configuration, seen.secretKey, { finalized });
    expect(before.rmsBits).toBeLessThan(rmsBits + 0.5);
    expect(before.maxBits).toBeLessThan(boundBits);
    expect(after.maxBits).toBeLessThanOrEqual(forecast.outputBits);
  }
});

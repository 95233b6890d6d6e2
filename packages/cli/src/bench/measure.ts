import type { HeBackend } from 'pepsi-psi/backend';
import {
  createClient,
  createServer,
  PepsiError,
  type MatcherName,
  type OperationCounts,
  type Pins,
  type PlanChoices,
  type RunOptions,
} from 'pepsi-psi/core';
import { threads } from 'pepsi-psi/threads';
import { loadBackend } from '../catalog/backends.js';
import { loadFunction } from '../catalog/functions.js';
import { peakMemoryBytes, timed } from '../timing.js';
import { typical } from './median.js';
import { createWorkload, type WorkloadOptions } from './workload.js';

/** The name of the baseline: the paper's algorithm, evaluated literally on SEAL's BFV. */
export const BASELINE = 'literal';

/** One row of a benchmark. */
export interface Case extends WorkloadOptions {
  readonly backend: string;
  /** The value of `PEPSI_KERNEL`. Where none is asked for, a result names the kernel that ran. */
  readonly kernel?: string;
  readonly threads: number;
  readonly circuitPrivacy: boolean;
  /** A result says whether the plan had it: the baseline never does, and some backends cannot. */
  readonly codewordCheck: boolean;
  /** With a cache, one query that is not counted fills it first. */
  readonly cacheBytes: number;
  readonly repeat: number;
  readonly planning: Pick<PlanChoices, 'failureBits' | 'matcher' | 'goal' | 'linkSpeed' | 'pins'>;
}

/** What was measured. Times are medians over the repeats. */
export interface Figures extends OperationCounts, Pick<Case, 'kernel' | 'codewordCheck'> {
  readonly matcher: MatcherName;
  readonly slots: number;
  readonly hammingWeight: number;
  readonly codeLength: number;
  readonly segments: number;
  /** Building the set, planning, starting threads and hashing. */
  readonly prepareSeconds: number;
  readonly serverSeconds: number;
  /** Checking the plan, making keys, encrypting and decrypting. */
  readonly clientSeconds: number;
  readonly requestBytes: number;
  readonly keyBytes: number;
  readonly responseBytes: number;
  readonly peakMemoryBytes: number;
}

/** Runs one case, with a new client for each query, and throws if any result is wrong. */
export async function measure(row: Case, onProgress: RunOptions['onProgress']): Promise<Figures> {
  const { buildSet, clientIds, options, input, isRight } = createWorkload(row);
  const { backend, pins } = await chooseBackend(row);
  if (row.cacheBytes > 0 && !backend.createCache) {
    throw new PepsiError('UNSUPPORTED', `The ${row.backend} backend has no cache.`);
  }
  const shared = {
    backend,
    function: await loadFunction(row.function),
    allowInsecureBackend: true,
  };
  const [server, prepareSeconds] = await timed(() =>
    createServer({
      ...shared,
      ...row.planning,
      pins,
      options,
      clientSize: row.clientSize,
      circuitPrivacy: row.circuitPrivacy,
      insecureSkipCodewordCheck: !row.codewordCheck || row.backend === BASELINE,
      onWarning: () => {},
      set: buildSet(),
      executor: threads({ count: row.threads }),
      memory: { cacheBytes: row.cacheBytes },
    }),
  );
  const { plan, publishedPlan } = server;

  const { matcher, slots, hammingWeight, codeLength, segments, codewordCheck } = plan;
  const planned = { matcher, slots, hammingWeight, codeLength, segments, codewordCheck };

  async function ask(): Promise<Omit<Figures, keyof typeof planned | 'kernel' | 'prepareSeconds'>> {
    const [query, encryptSeconds] = await timed(async () => {
      const client = await createClient({
        ...shared,
        plan: publishedPlan,
        minFailureBits: plan.failureBits,
      });
      return client.query(clientIds, { input });
    });
    let operations!: OperationCounts;
    const [response, serverSeconds] = await timed(() =>
      server.respond(query.request, {
        onProgress,
        onOperations: (counts) => (operations = counts),
      }),
    );
    const [result, decryptSeconds] = await timed(() => query.decode(response));
    if (!isRight(result)) {
      throw new Error(`Wrong result: ${row.function} on ${row.backend}.`);
    }
    return {
      serverSeconds,
      clientSeconds: encryptSeconds + decryptSeconds,
      requestBytes: query.request.length - plan.bytes.keys,
      keyBytes: plan.bytes.keys,
      responseBytes: response.length,
      peakMemoryBytes: peakMemoryBytes(),
      ...operations,
    };
  }

  try {
    if (row.cacheBytes > 0) await ask();
    const runs = [];
    while (runs.length < row.repeat) runs.push(await ask());
    const kernel = row.kernel ?? (await backend.status('server')).kernel;
    return { kernel, ...planned, prepareSeconds, ...typical(runs) };
  } finally {
    await server.close();
  }
}

async function chooseBackend(row: Case): Promise<{ backend: HeBackend; pins?: Pins }> {
  const { pins } = row.planning;
  if (row.backend !== BASELINE) return { backend: await loadBackend(row.backend), pins };
  const { sealLiteral } = await import('#seal');
  const paperWeight = row.ids === 'uint32' ? { hammingWeight: 8 } : {};
  return { backend: sealLiteral, pins: { ...paperWeight, ...pins, equality: 'literal' } };
}

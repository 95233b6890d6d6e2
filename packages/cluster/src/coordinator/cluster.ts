import { randomUUID } from 'node:crypto';
import type { Executor } from 'pepsi-psi/core';
import { toPortable, type Job, type Runner } from '#core';
import { shareArray, shareSet, Team } from '#threads';
import { digestOfFunction, digestOfSet } from '../digests.js';
import type { ClusterOptions } from '../options.js';
import { digestOfKey } from '../redis/table-key.js';
import { clusterSettings, type ClusterSettings } from '../settings.js';
import { Crew } from './crew.js';
import { Query } from './query.js';

/**
 * An executor that gives each worker (see {@link startWorker}) a range of every query's batches, adds
 * their sums on a thread of its own, and finishes there. The server opens once its workers have
 * hashed their shares, and keeps the process alive until it is closed.
 *
 * The backend and the function need a `source`, as all the built-in ones have.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { cluster, startWorker } from 'pepsi-psi/cluster';
 * import { createServer, createServerSet } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const redis = 'redis://127.0.0.1:6379';
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const worker = await startWorker({ redis, set, backends: [simd], functions: [intersection] });
 *
 * const executor = cluster({ redis, workers: 1 });
 * const server = await createServer({ backend: simd, function: intersection, set, executor });
 * await server.close();
 * await worker.close();
 * ```
 * @throws {@link PepsiError} `INVALID_OPTION`. Opening the server and answering a request throw
 * `UNAVAILABLE` if Redis or the workers are not there within `waitSeconds`.
 */
export function cluster(options: ClusterOptions): Executor {
  const settings = clusterSettings(options);
  return { name: 'cluster', open: (job) => open(job, settings) };
}

async function open(job: Job, settings: ClusterSettings): Promise<Runner> {
  const { protocol, published, set, memory } = job;
  const { backend, fn } = protocol;
  // This thread evaluates no batch. It only counts them, to check the workers' coverage.
  const finisher = new Team(
    {
      protocol: toPortable(protocol, published),
      set: shareSet(set),
      memory: { cacheBytes: 0, tableBytes: 0 },
    },
    1,
  );
  let crew: Crew | undefined;
  const close = async (): Promise<void> => {
    await Promise.all([crew?.close(), finisher.close()]);
  };
  try {
    const [workload, digest] = await Promise.all([finisher.open(), digestOfSet(set)]);
    const brief = {
      server: randomUUID(),
      plan: Buffer.from(published).toString('base64'),
      set: digest,
      backend: backend.name,
      function: fn.name,
      functionDigest: digestOfFunction(workload, fn),
      tableKeyDigest: digestOfKey(protocol.tableKey!),
      batchCount: workload.batchCount,
      memory,
      expirySeconds: settings.expirySeconds,
    };
    const opened = (crew = new Crew(settings, brief, protocol.tableKey!));
    await crew.open();
    return {
      run: ({ body, secret }, options) =>
        new Query(opened, finisher, { body: shareArray(body), secret }, options).run(),
      rest: (keep) => opened.rest(keep),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

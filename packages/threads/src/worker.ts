import { Piscina } from 'piscina';
import { PepsiError } from 'pepsi-psi/core';
import { Evaluation, fromPortable, openSite, reassign, restSite } from '#core';
import type { BatchRange, Site, Task } from '#core';
import {
  BATCHES_DONE,
  CLAIMS,
  STOP,
  type Call,
  type Commands,
  type Reply,
  type ThreadSetup,
} from './commands.js';
import { claim } from './shares.js';

const setup = Piscina.workerData as ThreadSetup;
let site: Site | undefined;
let held: BatchRange | undefined;
let current: { secret: Uint8Array; evaluation: Evaluation } | undefined;

/** Opened on demand, since a thread that replaces a dead one may be given any command first. */
async function opened(): Promise<Site> {
  return (site ??= await openSite(await fromPortable(setup.protocol), setup.set, setup.memory));
}

/** A task is known by its secret, which is fresh, so the sums of two tasks can never mix. */
async function evaluationOf(task: Task): Promise<Evaluation> {
  if (current && Buffer.compare(current.secret, task.secret) === 0) return current.evaluation;
  await commands.discard();
  current = { secret: task.secret, evaluation: await Evaluation.begin(await opened(), task) };
  return current.evaluation;
}

const commands: Commands = {
  async open() {
    const { protocol, table } = await opened();
    // Loads the backend's library now, and not during the first query.
    const { missing } = await protocol.backend.status('server');
    if (missing !== undefined) throw new PepsiError('BACKEND_UNAVAILABLE', missing);
    const { batchCount, windowBatches } = table;
    const batchStep = protocol.fn.batch?.toString() ?? '';
    return { batchCount, windowBatches, isPooled: table.pool !== undefined, batchStep };
  },

  async hold(range) {
    if (held && (held.start !== range.start || held.end !== range.end)) {
      await commands.discard();
      site = await reassign(await opened(), setup.memory);
    }
    held = range;
    (await opened()).table.hold(range);
  },

  allocate: async (range, threads) => (await opened()).table.pool!.allocate(range, threads),

  async fill(room, part, parts) {
    const { table } = await opened();
    table.drop();
    table.pool!.fill(room, part, parts);
  },

  adopt: async (room) => (await opened()).table.pool!.adopt(room),

  async rest(keep) {
    await commands.discard();
    site &&= await restSite(site, setup.memory, keep);
  },

  async begin(task) {
    await evaluationOf(task);
  },

  async fold(task, share, control) {
    const evaluation = await evaluationOf(task);
    (await opened()).table.hold(share.reach);
    for (const range of claim(share, control.subarray(CLAIMS))) {
      await evaluation.fold(range, () => {
        Atomics.add(control, BATCHES_DONE, 1);
        if (Atomics.load(control, STOP)) throw new PepsiError('ABORTED', 'The query was aborted.');
      });
    }
  },

  async absorb(task, partials) {
    const evaluation = await evaluationOf(task);
    for (const partial of partials) evaluation.absorb(partial);
  },

  take: async (task) => (await evaluationOf(task)).takePartial(),

  finish: async (task) => (await evaluationOf(task)).finish(),

  async discard() {
    const evaluation = current?.evaluation;
    current = undefined;
    evaluation?.dispose();
  },
};

/** The entry point that piscina calls. */
export default async function run({ name, args }: Call): Promise<Reply> {
  try {
    return { value: await (commands[name] as (...args: unknown[]) => Promise<unknown>)(...args) };
  } catch (error) {
    // A step that broke off leaves sums that no range accounts for.
    await commands.discard().catch(() => {});
    return error instanceof PepsiError ? { error: error.message, code: error.code } : { error };
  }
}

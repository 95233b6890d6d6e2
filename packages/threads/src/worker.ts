import { Piscina } from 'piscina';
import { PepsiError } from 'pepsi-psi/core';
import { Evaluation, fromPortable, openSite, type BatchRange, type Site } from '#core';
import {
  BATCHES_DONE,
  STOP,
  type Call,
  type Commands,
  type Reply,
  type ThreadSetup,
} from './commands.js';

const setup = Piscina.workerData as ThreadSetup;
let opened: { site: Site; share: BatchRange } | undefined;
let unfinished: Evaluation | undefined;

async function open(): Promise<{ site: Site; share: BatchRange }> {
  if (opened) return opened;
  const site = await openSite(await fromPortable(setup.protocol), setup.set, setup.memory);
  const boundary = (index: number): number =>
    Math.floor((site.table.batchCount * index) / setup.count);
  const share = { start: boundary(setup.index), end: boundary(setup.index + 1) };
  if (share.start < share.end) site.table.prefetch(share);
  return (opened = { site, share });
}

const commands: Commands = {
  async prepare() {
    const { site } = await open();
    // Loads the backend's library now, and not during the first query.
    await site.protocol.backend.status();
    return site.table.batchCount;
  },

  async fold(task, control) {
    await commands.discard();
    const { site, share } = await open();
    if (setup.index > 0 && share.start === share.end) return undefined;
    unfinished = await Evaluation.begin(site, task);
    try {
      await unfinished.fold(share, () => {
        Atomics.add(control, BATCHES_DONE, 1);
        if (Atomics.load(control, STOP)) throw new PepsiError('ABORTED', 'The query was aborted.');
      });
      return setup.index > 0 ? unfinished.takePartial() : undefined;
    } finally {
      if (setup.index > 0) await commands.discard();
    }
  },

  async finish(partials) {
    if (!unfinished) throw new PepsiError('UNAVAILABLE', 'A thread died during the query.');
    try {
      for (const partial of partials) unfinished.absorb(partial);
      return await unfinished.finish();
    } finally {
      await commands.discard();
    }
  },

  async discard() {
    const evaluation = unfinished;
    unfinished = undefined;
    evaluation?.dispose();
  },
};

/** The entry point that piscina calls. */
export default async function run({ name, args }: Call): Promise<Reply> {
  try {
    return { value: await (commands[name] as (...args: unknown[]) => Promise<unknown>)(...args) };
  } catch (error) {
    return error instanceof PepsiError ? { error: error.message, code: error.code } : { error };
  }
}

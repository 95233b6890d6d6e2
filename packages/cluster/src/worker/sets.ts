import type { ServerSet } from 'pepsi-psi/core';
import { openSet, readRevision } from 'pepsi-psi/store';
import { shareSet } from '#threads';
import { digestOfSet } from '../digests.js';
import { messageOf } from '../errors.js';

/** One version of a set, in shared memory. */
export interface SetVersion {
  readonly set: ServerSet;
  readonly digest: string;
}

async function versionOf(set: ServerSet): Promise<SetVersion> {
  return { set: shareSet(set, ['labels', 'values']), digest: await digestOfSet(set) };
}

/** A worker's set, kept up to date if it is a stored one. */
export class SetKeeper {
  /** Whether a new version is being read. */
  loading = false;
  private lastFault?: string;

  private constructor(
    public current: SetVersion,
    private readonly stored?: { readonly path: string; readonly idBytes: number; revision: string },
  ) {}

  /** @throws {@link PepsiError} As `openSet` does. */
  static async open(source: ServerSet | string, idBytes: number): Promise<SetKeeper> {
    if (typeof source !== 'string') return new SetKeeper(await versionOf(source));
    const { set, revision } = await openSet(source, { idBytes });
    return new SetKeeper(await versionOf(set), { path: source, idBytes, revision });
  }

  /** Reads the stored set again if it has changed. If it cannot be read, the last version stays. */
  async refresh(log: (line: string) => void): Promise<void> {
    const { stored } = this;
    if (!stored) return;
    try {
      const announced = await readRevision(stored.path);
      if (announced === stored.revision) return;
      this.loading = true;
      const { set, revision } = await openSet(stored.path, { idBytes: stored.idBytes });
      this.current = await versionOf(set);
      stored.revision = revision;
      this.lastFault = undefined;
      log(`Read a new version of ${stored.path}, with ${set.size} items.`);
    } catch (error) {
      const fault = `${messageOf(error)} The version that was read before stays in use.`;
      if (fault !== this.lastFault) log(fault);
      this.lastFault = fault;
    } finally {
      this.loading = false;
    }
  }
}

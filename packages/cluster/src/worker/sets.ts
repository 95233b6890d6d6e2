import type { ServerSet } from 'pepsi-psi/core';
import { openSet, readRevision } from 'pepsi-psi/store';
import { RevisionWatch } from '#core';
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

  private constructor(
    public current: SetVersion,
    private readonly stored?: {
      readonly path: string;
      readonly setBytes: number;
      readonly watch: RevisionWatch;
    },
  ) {}

  /** @throws {@link PepsiError} As `openSet` does. */
  static async open(source: ServerSet | string, setBytes: number): Promise<SetKeeper> {
    if (typeof source !== 'string') return new SetKeeper(await versionOf(source));
    const { set, revision } = await openSet(source, { memoryBytes: setBytes });
    return new SetKeeper(await versionOf(set), {
      path: source,
      setBytes,
      watch: new RevisionWatch(revision),
    });
  }

  /** Reads the stored set again if it has changed. If it cannot be read, the last version stays. */
  async refresh(log: (line: string) => void): Promise<void> {
    if (!this.stored) return;
    const { path, setBytes, watch } = this.stored;
    await watch.look({
      revision: () => readRevision(path),
      load: async (failedBefore) => {
        // Servers wait for a worker that is loading, so a file that has failed must not keep them.
        this.loading = !failedBefore;
        const { set, revision } = await openSet(path, { memoryBytes: setBytes });
        this.current = await versionOf(set);
        log(`Read a new version of ${path}.`);
        return revision;
      },
      onFailure: (error) =>
        log(`${messageOf(error)} The version that was read before stays in use.`),
    });
    this.loading = false;
  }
}

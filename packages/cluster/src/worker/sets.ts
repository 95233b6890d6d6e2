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

/** A file that failed may be a copy in progress. It is read again, for a tenth of the time. */
const REST_FACTOR = 9;

async function versionOf(set: ServerSet): Promise<SetVersion> {
  return { set: shareSet(set, ['labels', 'values']), digest: await digestOfSet(set) };
}

/** A worker's set, kept up to date if it is a stored one. */
export class SetKeeper {
  /** Whether a new version is being read. */
  loading = false;
  private failure?: { readonly revision?: string; readonly retryAt: number };

  private constructor(
    public current: SetVersion,
    private readonly stored?: {
      readonly path: string;
      readonly setBytes: number;
      revision: string;
    },
  ) {}

  /** @throws {@link PepsiError} As `openSet` does. */
  static async open(source: ServerSet | string, setBytes: number): Promise<SetKeeper> {
    if (typeof source !== 'string') return new SetKeeper(await versionOf(source));
    const { set, revision } = await openSet(source, { memoryBytes: setBytes });
    return new SetKeeper(await versionOf(set), { path: source, setBytes, revision });
  }

  /** Reads the stored set again if it has changed. If it cannot be read, the last version stays. */
  async refresh(log: (line: string) => void): Promise<void> {
    const { stored, failure } = this;
    if (!stored) return;
    const start = performance.now();
    let seen: string | undefined;
    try {
      seen = await readRevision(stored.path);
      if (seen === stored.revision || (seen === failure?.revision && start < failure.retryAt))
        return;
      // Servers wait for a worker that is loading, so a file that has failed must not keep them.
      this.loading = seen !== failure?.revision;
      const { set, revision } = await openSet(stored.path, { memoryBytes: stored.setBytes });
      this.current = await versionOf(set);
      stored.revision = revision;
      this.failure = undefined;
      log(`Read a new version of ${stored.path}.`);
    } catch (error) {
      const now = performance.now();
      this.failure = { revision: seen, retryAt: now + REST_FACTOR * (now - start) };
      if (failure && failure.revision === seen) return;
      log(`${messageOf(error)} The version that was read before stays in use.`);
    } finally {
      this.loading = false;
    }
  }
}

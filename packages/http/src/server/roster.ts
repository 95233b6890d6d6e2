import { stat } from 'node:fs/promises';
import { RevisionWatch } from '#core';
import { fileError } from '#store';
import { hashToken, readClients } from '../clients/clients-file.js';
import { coalesce } from './coalesce.js';
import { describeFault, type Log } from './log.js';
import type { Identity } from './options.js';
import { Refusal } from './refusal.js';

/**
 * The named clients of a file. A file that is badly written leaves the last good one in force. One
 * that cannot be read leaves none: whoever changed it may have seen no fault, and removed a client.
 */
export class Roster {
  /** Looks at the file, and takes up what is new. It never rejects. */
  readonly look: () => Promise<void> = coalesce(() => this.check());
  private byTokenHash = new Map<string, Identity>();
  private watch!: RevisionWatch;
  private lastFailure?: unknown;

  private constructor(
    private readonly path: string,
    private readonly log: Log,
    private readonly onIdBudgets: () => void,
  ) {}

  /** @param onIdBudgets - Called at each reading that finds a budget of ids. */
  static async open(path: string, log: Log, onIdBudgets: () => void): Promise<Roster> {
    const roster = new Roster(path, log, onIdBudgets);
    roster.watch = new RevisionWatch(await roster.read());
    return roster;
  }

  /** Whether, at the last look, the file held something other than what is in force. */
  get stale(): boolean {
    return this.watch.stale;
  }

  /** @throws {@link Refusal} if the file could not be read at the last look. */
  checkReadable(): void {
    const { cause } = Object(this.lastFailure) as Error;
    if (!this.stale || !(cause instanceof Error && 'syscall' in cause)) return;
    const { code } = cause as NodeJS.ErrnoException;
    throw new Refusal('UNAVAILABLE', `The server cannot read its file of clients (${code}).`);
  }

  /** Whose token this is, after a look at the file that began later than this call. */
  async identify(token: string): Promise<Identity | undefined> {
    await this.look();
    this.checkReadable();
    // The time of this look-up can show something of a hash, which says nothing of its token.
    return this.byTokenHash.get(hashToken(token));
  }

  private check(): Promise<void> {
    const { path, log } = this;
    const note = (error: unknown): never => {
      throw (this.lastFailure = error);
    };
    return this.watch.look({
      revision: () => revisionOf(path).catch(note),
      load: async () => {
        const revision = await this.read().catch(note);
        log({ level: 'info', event: 'clients-updated', clients: this.byTokenHash.size });
        return revision;
      },
      onFailure: (error) => log({ level: 'error', event: 'clients-kept', ...describeFault(error) }),
    });
  }

  private async read(): Promise<string> {
    const [revision, clients] = [await revisionOf(this.path), await readClients(this.path)];
    this.byTokenHash = new Map(
      clients.map(({ tokenSha256, name, ...budgets }) => [tokenSha256, { name, budgets }]),
    );
    if (clients.some(({ ids }) => ids !== undefined)) this.onIdBudgets();
    return revision;
  }
}

async function revisionOf(path: string): Promise<string> {
  const { ino, size, mtimeNs, ctimeNs } = await stat(path, { bigint: true }).catch((error) => {
    throw fileError(error, 'read', path);
  });
  return [ino, size, mtimeNs, ctimeNs].join();
}

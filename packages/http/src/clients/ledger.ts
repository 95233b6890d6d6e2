import { existsSync } from 'node:fs';
import { appendFile, open, stat, writeFile, type FileHandle } from 'node:fs/promises';
import { PepsiError } from 'pepsi-psi/core';
import { fileError, replaceFile, takeTurn } from '#store';
import { BooksFault, type Books } from './books.js';
import { encodeLedger, encodeRecord, readLedger } from './ledger-format.js';
import { usageNow, type Amounts, type Usage } from './usage.js';

/** Long enough for the lock of a server that was killed to go stale. */
const WAIT_SECONDS = 7;
/** The file is written anew once this many of its records, and half of them, are out of date. */
const SPARE_RECORDS = 1000;

/**
 * What each client has spent, in a file that one server appends to.
 *
 * A lock turns a second server away, but a server that stalls can lose its lock. So a server that
 * starts also lengthens the file before it reads it, and then replaces it; and a charge counts as
 * made only if, after the flush, the path leads to the same file at the length expected. Of two
 * servers, the earlier thus answers nothing that the later has not counted.
 */
export class Ledger implements Books {
  readonly isShared = false;
  /** Set for good once something else has changed the file. */
  private lost?: BooksFault;
  /** Whether the last write failed. The file may then end in half a record, and is written anew. */
  private isFailing = false;
  private mending?: Promise<void>;
  private usages = new Map<string, Usage>();
  private file?: FileHandle;
  private length = 0;
  /** The records appended since the file was written whole. */
  private appended = 0;
  private lastWrite: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly path: string,
    private readonly unlock: () => Promise<void>,
  ) {}

  /**
   * Takes a ledger over, or starts one.
   *
   * @throws {@link PepsiError} `UNAVAILABLE` if another server has it; or as `readLedger` does.
   */
  static async open(path: string): Promise<Ledger> {
    const ledger = new Ledger(path, await lock(path));
    try {
      await ledger.rewrite(async () => {
        if (!existsSync(path)) return ledger.usages;
        // What is not a ledger must be left as it is.
        await readLedger(path);
        await appendFile(path, ' ');
        return (ledger.usages = await readLedger(path));
      });
      return ledger;
    } catch (error) {
      await ledger.close();
      throw fileError(error, 'write', path);
    }
  }

  async check(): Promise<void> {
    if (this.lost) throw this.lost;
    if (!this.isFailing) return;
    await (this.mending ??= this.inTurn(() => this.write()).finally(
      () => (this.mending = undefined),
    ));
  }

  async usageOf(client: string): Promise<Usage | undefined> {
    return this.usages.get(client);
  }

  charge(client: string, amounts: Amounts, approve?: (before?: Usage) => void): Promise<void> {
    return this.inTurn(async () => {
      const before = this.usages.get(client);
      approve?.(before);
      const after = usageNow(before, amounts);
      await this.write([client, after]);
      this.usages.set(client, after);
    });
  }

  /** Waits for the charges under way, and lets go of the file. */
  async close(): Promise<void> {
    await this.lastWrite;
    await Promise.resolve(this.file?.close()).finally(this.unlock);
  }

  private inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.lastWrite.then(step);
    this.lastWrite = done.catch(() => {});
    return done;
  }

  /** Puts a record on disk, or fails and leaves none. Without one, it only shows that it could. */
  private async write(record?: readonly [string, Usage]): Promise<void> {
    try {
      await this.checkOurs();
      const isLong = this.appended >= Math.max(SPARE_RECORDS, this.usages.size);
      if (this.isFailing || isLong) {
        await this.rewrite(() => this.checkOurs().then(() => this.usages));
      }
      if (record) await this.append(Buffer.from(encodeRecord(...record)));
      await this.checkOurs();
      this.isFailing = false;
    } catch (error) {
      this.isFailing = true;
      throw this.lost ?? cannotWrite(error, this.path);
    }
  }

  private async append(bytes: Buffer): Promise<void> {
    const [file, start] = [this.file!, this.length];
    try {
      while (this.length < start + bytes.length) {
        this.length += (await file.write(bytes.subarray(this.length - start))).bytesWritten;
      }
      await file.datasync();
      this.appended++;
    } catch (error) {
      // No answer will leave, so the record must not count.
      await this.checkOurs();
      await file.truncate(start);
      this.length = start;
      throw error;
    }
  }

  /** @param read - Gives the content. It runs when no other writer can replace the file unnoticed. */
  private async rewrite(read: () => Promise<ReadonlyMap<string, Usage>>): Promise<void> {
    const length = await replaceFile(this.path, WAIT_SECONDS, async (draft) => {
      await writeFile(draft, encodeLedger(await read()));
      return (await draft.stat()).size;
    });
    const old = this.file;
    [this.file, this.length, this.appended] = [await open(this.path, 'a'), length, 0];
    await old?.close();
  }

  private async checkOurs(): Promise<void> {
    const ours = await this.file!.stat({ bigint: true });
    const named = existsSync(this.path) ? await stat(this.path, { bigint: true }) : undefined;
    if (named?.ino !== ours.ino || ours.size !== BigInt(this.length)) {
      this.lost ??= new BooksFault(
        'The server has lost its ledger.',
        `Another process has changed the ledger ${this.path}, so this server can charge nothing. ` +
          'Stop any other server that uses it, and start this one again.',
      );
    }
    if (this.lost) throw this.lost;
  }
}

function cannotWrite(error: unknown, path: string): BooksFault {
  const cause = fileError(error, 'write', path) as Error;
  const { code = 'an error' } = Object(cause.cause) as NodeJS.ErrnoException;
  const reason = code === 'ENOSPC' ? 'the disk is full' : code;
  return new BooksFault(`The server cannot write its ledger: ${reason}.`, cause.message, { cause });
}

async function lock(path: string): Promise<() => Promise<void>> {
  try {
    // The file's own lock is for each rewriting of it.
    return await takeTurn(`${path}.server`, WAIT_SECONDS);
  } catch (cause) {
    if (!(cause instanceof PepsiError)) throw fileError(cause, 'write', path);
    const message =
      `Another server is using the ledger ${path}, and holds the lock ${path}.server.lock. ` +
      'Stop it, give each its own ledger, or share one in Redis.';
    throw new PepsiError('UNAVAILABLE', message, { cause });
  }
}

import type { Redis } from 'ioredis';
import { PepsiError } from 'pepsi-psi/core';
import { BooksFault, type Books } from './books.js';
import { decodeRecord, encodeRecord } from './ledger-format.js';
import { usageNow, type Amounts, type Usage } from './usage.js';

const TIMEOUT_MILLISECONDS = 3000;

/** Replaces a record only if it is still the one that was read. Amounts are too exact for Lua. */
const REPLACE = `
if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
return 1`;

/**
 * What each client has spent, in Redis, for any number of servers. A client has one key, which
 * holds a record as the file does and never expires. Nothing is kept in this process.
 */
export class RedisLedger implements Books {
  readonly isShared = true;

  private constructor(
    private readonly redis: Redis,
    private readonly prefix: string,
  ) {}

  /**
   * Connects, and from then on connects again whenever it must.
   *
   * @throws {@link PepsiError} `INVALID_OPTION`; `UNAVAILABLE`. Neither quotes the address.
   */
  static async open(address: string): Promise<RedisLedger> {
    const { url, prefix } = parse(address);
    const { Redis } = await import('ioredis');
    const redis = new Redis(url, {
      lazyConnect: true,
      // A charge is never kept for later, and never sent twice.
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      connectTimeout: TIMEOUT_MILLISECONDS,
      commandTimeout: TIMEOUT_MILLISECONDS,
      retryStrategy: () => 250,
    });
    let reason: unknown;
    redis.on('error', (error) => (reason = error));
    try {
      await redis.connect();
      // ioredis reports a database that does not exist, and goes on in the first one.
      if (reason) throw reason as Error;
    } catch (error) {
      redis.disconnect();
      throw faultOf(reason ?? error);
    }
    return new RedisLedger(redis, prefix);
  }

  /** The ways in which this Redis could forget a charge, if it tells. */
  async warnings(): Promise<string[]> {
    const info = await this.redis.info().catch(() => '');
    const risks = [
      /^aof_enabled:0/m.test(info) &&
        'has no append-only file, so its restart can give budgets back. Set "appendonly yes" and "appendfsync always".',
      /^maxmemory_policy:allkeys/m.test(info) &&
        'may evict any key, which gives budgets back. Set "maxmemory-policy noeviction".',
    ];
    return risks.filter((risk) => risk !== false).map((risk) => `The ledger's Redis ${risk}`);
  }

  async check(): Promise<void> {
    // A replica, or a Redis that is full, would answer a mere ping.
    await orFault(
      this.redis.eval("return redis.call('SET', KEYS[1], '')", 1, `${this.prefix}:probe`),
    );
  }

  async usageOf(client: string): Promise<Usage | undefined> {
    return (await this.read(client)).usage;
  }

  async charge(
    client: string,
    amounts: Amounts,
    approve?: (before?: Usage) => void,
  ): Promise<void> {
    // A round fails only if another server's charge has succeeded.
    for (;;) {
      const { text, usage } = await this.read(client);
      approve?.(usage);
      const next = encodeRecord(client, usageNow(usage, amounts));
      if (await orFault(this.redis.eval(REPLACE, 1, this.keyOf(client), text, next))) return;
    }
  }

  async close(): Promise<void> {
    this.redis.disconnect();
  }

  private keyOf(client: string): string {
    return `${this.prefix}:spent:${client}`;
  }

  private async read(client: string): Promise<{ text: string; usage?: Usage }> {
    const text = await orFault(this.redis.get(this.keyOf(client)));
    if (text === null) return { text: '' };
    const usage = decodeRecord(text);
    if (usage) return { text, usage };
    throw new PepsiError(
      'INVALID_INPUT',
      `The key ${this.keyOf(client)} in Redis is damaged. Mend it, or delete it to forgive its charges.`,
    );
  }
}

function parse(address: string): { url: string; prefix: string } {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  const query = url && /^(?:\?prefix=([\w.:-]{1,100}))?$/.exec(url.search);
  if (!query || !url.hostname || url.hash || !/^(\/\d{0,5})?$/.test(url.pathname)) {
    throw new PepsiError(
      'INVALID_OPTION',
      'A ledger in Redis is named by redis://[[user]:password@]host[:port][/database][?prefix=name], ' +
        'or rediss:// for TLS. Percent-encode the special characters of a password.',
    );
  }
  url.search = '';
  return { url: url.href, prefix: query[1] ?? 'pepsi-ledger' };
}

function orFault<T>(reply: Promise<T>): Promise<T> {
  return reply.catch((error) => {
    throw faultOf(error);
  });
}

/** Only a code is kept: an error of ioredis lists its command's arguments, a password included. */
function faultOf(error: unknown): BooksFault {
  const { code, message } = error as NodeJS.ErrnoException;
  const reason = code ?? /^[A-Z]{3,}\b/.exec(message)?.[0] ?? 'no answer';
  const summary = `The server cannot use its ledger in Redis (${reason}).`;
  return new BooksFault(summary, summary);
}

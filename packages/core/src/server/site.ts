import type { PlaintextCache } from 'pepsi-psi/backend';
import { dataRead, guardSet, openData, openKeys, type ServerSet } from '#sets';
import type { OpenTable } from '../plan/matcher.js';
import type { Protocol } from '../plan/protocol.js';
import type { Kept, MemoryBudget } from './executor.js';

/** What one thread keeps from query to query. Nothing in it depends on a client. */
export interface Site extends OpenTable {
  readonly protocol: Protocol;
  /** For the owner to dispose of. */
  readonly cache?: PlaintextCache;
}

/** Hashes a set for one thread, within that thread's own share of the memory. */
export async function openSite(
  protocol: Protocol,
  set: ServerSet,
  memory: MemoryBudget,
): Promise<Site> {
  const { fn, matcher, tableKey } = protocol;
  if (tableKey === undefined) throw new Error("A site needs its server's table key.");
  const withRows = Boolean(fn.reads?.length);
  const reader = withRows ? await openData(set) : undefined;
  const opened = await matcher.openTable({
    set: guardSet(set),
    tableKey,
    withRows,
    budgetBytes: memory.tableBytes,
    readKeys: await openKeys(set),
    data: reader && { reader, columns: dataRead(set, fn.reads) },
  });
  return { protocol, ...opened, cache: await openCache(protocol, memory) };
}

/** The site with an empty cache, for a thread whose batches change: a cache evicts nothing. */
export async function reassign(site: Site, memory: MemoryBudget): Promise<Site> {
  const cache = await openCache(site.protocol, memory);
  site.cache?.dispose();
  return { ...site, cache };
}

/** The site with an empty cache, and without its batches unless they are kept. */
export function restSite(site: Site, memory: MemoryBudget, keep: Kept): Promise<Site> {
  if (keep === 'nothing') site.table.drop();
  return reassign(site, memory);
}

/** Even a cache with no room lets a backend build its tables ahead of the first query. */
async function openCache(
  { backend, lanes }: Protocol,
  { cacheBytes }: MemoryBudget,
): Promise<PlaintextCache | undefined> {
  return backend.createCache?.(lanes[0].evaluation, cacheBytes);
}

/** What Linux's control groups allow this process. Node's own figures miss a parent's limits. */

/** A file's text. It is empty if there is no such file, as in a browser. */
function textOf(path: string): string {
  try {
    return process.getBuiltinModule('node:fs').readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The least that any control group of this process, or any above one, allows. */
function leastOver(controller: string, limitIn: (folder: string) => number): number {
  let least = Infinity;
  for (const line of textOf('/proc/self/cgroup').split('\n')) {
    // Version 2 names no controllers.
    const [, controllers, group] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    if (group === undefined) continue;
    if (controllers && !controllers.split(',').includes(controller)) continue;
    // A container may be told the host's path and see only its end.
    for (const path = group.split('/'); path.length > 0; path.pop()) {
      const limit = limitIn(`/sys/fs/cgroup/${controllers}${path.join('/')}`);
      // No limit is written as "max", as -1, or as about 2^63.
      if (limit > 0 && limit < Number.MAX_SAFE_INTEGER) least = Math.min(least, limit);
    }
  }
  return least;
}

/** The hard limit on this process's memory, in bytes, or `Infinity`. A soft limit ends nothing. */
export function memoryLimit(): number {
  return leastOver('memory', (folder) => {
    // Version 1 also reports the limits of ancestors that a container cannot see.
    const inherited = /^hierarchical_memory_limit (\d+)/m.exec(
      textOf(`${folder}/memory.stat`),
    )?.[1];
    return Number(
      inherited ?? (textOf(`${folder}/memory.max`) || textOf(`${folder}/memory.limit_in_bytes`)),
    );
  });
}

/** The cores' worth of time that this process is allowed, or `Infinity`. */
export function cpuQuota(): number {
  return leastOver('cpu', (folder) => {
    // Version 2 has it in one file, and version 1 in two.
    const files = ['cpu.max', 'cpu.cfs_quota_us', 'cpu.cfs_period_us'];
    const [quota, period] = files.flatMap(
      (name) => textOf(`${folder}/${name}`).match(/\S+/g) ?? [],
    );
    return Number(quota) / Number(period);
  });
}

/**
 * The default of a memory budget. Under a limit, the set, its table, the cache and the waiting
 * requests take at most an eighth each, which leaves half to the threads.
 */
export function defaultBudget(bytes: number): number {
  return Math.min(bytes, Math.floor(memoryLimit() / 8));
}

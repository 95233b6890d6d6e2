import { Command } from 'commander';
import { BACKEND_NAMES, loadBackend } from '../catalog/backends.js';
import { FUNCTION_NAMES, loadFunction } from '../catalog/functions.js';
import { byteSize, positiveCount, repeated } from '../flags/parsers.js';
import { addRedisOptions, connectionOptions, type RedisFlags } from '../flags/redis.js';
import { addSetMemoryOption, type ResourceFlags } from '../flags/resources.js';
import { untilStopped, type Closable } from '../signals.js';

interface WorkerFlags extends RedisFlags, ResourceFlags {
  readonly redis: string;
  readonly function?: readonly string[];
  readonly backend?: readonly string[];
  readonly name?: string;
  readonly json?: boolean;
}

async function start(set: string, flags: WorkerFlags): Promise<Closable> {
  const backends = await loadAll([...BACKEND_NAMES, ...(flags.backend ?? [])], loadBackend);
  const functions = await loadAll([...FUNCTION_NAMES, ...(flags.function ?? [])], loadFunction);
  // Imported here, so that other commands do not wait for BullMQ to load.
  const { startWorker } = await import('pepsi-psi/cluster');
  const worker = await startWorker({
    ...connectionOptions(flags),
    set,
    backends,
    functions,
    name: flags.name,
    threads: flags.threads,
    memory: { cacheBytes: flags.cache, tableBytes: flags.tableMemory },
    setBytes: flags.setMemory,
    log: (line) => console.error(`${new Date().toISOString()} ${line}`),
  });
  const { name } = worker;
  console.log(flags.json ? JSON.stringify({ name }) : `Worker ${name} is ready.`);
  return worker;
}

/** Of two with one name the later stays, so the operator's own can replace a built-in. */
async function loadAll<T extends { readonly name: string }>(
  names: readonly string[],
  load: (name: string) => Promise<T>,
): Promise<T[]> {
  const loaded = await Promise.all(names.map((name) => load(name)));
  return [...new Map(loaded.map((item) => [item.name, item])).values()];
}

/** `pepsi worker`: evaluates shares of a stored set for servers on the same Redis. */
export function workerCommand(): Command {
  const command = new Command('worker')
    .description('evaluate shares of a prepared set for pepsi serve --redis')
    .argument('<set>', "a copy of the server's set; updates to it are picked up")
    .option(
      '--function <module>',
      'one of your own to run, besides the built-ins; repeatable',
      repeated,
    )
    .option('--backend <module>', 'the same for a backend', repeated)
    .option('--name <name>', 'in messages (default: host name and process id)')
    .option('--json', 'print the name as one JSON object');
  return addSetMemoryOption(addRedisOptions(command, (option) => option.makeOptionMandatory()))
    .optionsGroup('Resources, for each function that is served:')
    .option('--threads <count>', 'worker threads (default: all cores, or what fits)', positiveCount)
    .option(
      '--table-memory <size>',
      "memory for the hashed share (default: the server's)",
      byteSize,
    )
    .option(
      '--cache <size>',
      "memory that makes later queries cheaper (default: the server's)",
      byteSize,
    )
    .action((set: string, flags: WorkerFlags) => untilStopped(() => start(set, flags)));
}

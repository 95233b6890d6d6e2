import { createRequire } from 'node:module';
import { Command } from 'commander';
import { refuseRepeats } from './flags/repeats.js';

/** The commands in the order of the help. Loading them all takes longer than most of them run. */
const COMMANDS = new Map<string, () => Promise<Command>>([
  ['run', async () => (await import('./commands/run.js')).runCommand()],
  ['plan', async () => (await import('./commands/plan.js')).planCommand()],
  ['preview', async () => (await import('./commands/preview.js')).previewCommand()],
  ['prepare', async () => (await import('./commands/prepare.js')).prepareCommand()],
  ['update', async () => (await import('./commands/update.js')).updateCommand()],
  ['serve', async () => (await import('./commands/serve.js')).serveCommand()],
  ['clients', async () => (await import('./commands/clients.js')).clientsCommand()],
  ['query', async () => (await import('./commands/query.js')).queryCommand()],
  ['publish', async () => (await import('./commands/publish.js')).publishCommand()],
  ['request', async () => (await import('./commands/request.js')).requestCommand()],
  ['respond', async () => (await import('./commands/respond.js')).respondCommand()],
  ['decode', async () => (await import('./commands/decode.js')).decodeCommand()],
  ['worker', async () => (await import('./commands/worker.js')).workerCommand()],
  ['inspect', async () => (await import('./commands/inspect.js')).inspectCommand()],
  ['backends', async () => (await import('./commands/backends.js')).backendsCommand()],
  ['bench', async () => (await import('./commands/bench.js')).benchCommand()],
  ['reproduce', async () => (await import('./commands/reproduce.js')).reproduceCommand()],
]);

/**
 * The `pepsi` command. On bad usage it throws, and leaves the process to its caller.
 *
 * @param first - The first argument. If it names a command, no other is loaded.
 */
export async function createProgram(first = ''): Promise<Command> {
  const named = COMMANDS.get(first);
  const loaders = named ? [named] : [...COMMANDS.values()];
  const commands = await Promise.all(loaders.map((load) => load()));

  const { version } = createRequire(import.meta.url)('pepsi-psi/package.json') as {
    version: string;
  };
  const program = new Command('pepsi')
    .description('Private set intersection under homomorphic encryption.')
    .version(version)
    .exitOverride();
  for (const command of commands) program.addCommand(command.exitOverride());

  return refuseRepeats(program);
}

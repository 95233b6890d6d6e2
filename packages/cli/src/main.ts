#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { PepsiError, type ErrorCode } from 'pepsi-psi/core';
import { backendsCommand } from './commands/backends.js';
import { benchCommand } from './commands/bench.js';
import { decodeCommand } from './commands/decode.js';
import { planCommand } from './commands/plan.js';
import { prepareCommand } from './commands/prepare.js';
import { publishCommand } from './commands/publish.js';
import { queryCommand } from './commands/query.js';
import { requestCommand } from './commands/request.js';
import { respondCommand } from './commands/respond.js';
import { runCommand } from './commands/run.js';
import { serveCommand } from './commands/serve.js';
import { updateCommand } from './commands/update.js';
import { workerCommand } from './commands/worker.js';

/** Failures that the user mends by changing a file or an option. They exit with 2, others with 1. */
const USAGE_CODES: readonly ErrorCode[] = [
  'INVALID_INPUT',
  'INVALID_OPTION',
  'UNSUPPORTED',
  'UNSAFE_PARAMETERS',
  'MALFORMED_MESSAGE',
  'MISMATCHED_MESSAGE',
  'UNSUPPORTED_VERSION',
  'DAMAGED_SET',
  'LIMIT_EXCEEDED',
  'FORBIDDEN',
];

const commands = [
  runCommand(),
  planCommand(),
  prepareCommand(),
  updateCommand(),
  serveCommand(),
  queryCommand(),
  publishCommand(),
  requestCommand(),
  respondCommand(),
  decodeCommand(),
  workerCommand(),
  backendsCommand(),
  benchCommand(),
];

const { version } = createRequire(import.meta.url)('pepsi-psi/package.json') as { version: string };
const program = new Command('pepsi')
  .description('Private set intersection under homomorphic encryption.')
  .version(version)
  .exitOverride();
for (const command of commands) program.addCommand(command.exitOverride());

// A reader that has seen enough, such as head, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof PepsiError) {
    console.error(`error: ${error.message} [${error.code}]`);
    process.exitCode = USAGE_CODES.includes(error.code) ? 2 : 1;
  } else {
    throw error;
  }
}

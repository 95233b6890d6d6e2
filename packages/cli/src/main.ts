#!/usr/bin/env node
import { CommanderError } from 'commander';
import { PepsiError, type ErrorCode } from 'pepsi-psi/core';
import { onOutputError } from './exit-status.js';
import { withFlagNames } from './output/flag-names.js';
import { createProgram } from './program.js';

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

process.stdout.on('error', onOutputError);

try {
  const program = await createProgram(process.argv[2]);
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof PepsiError) {
    console.error(`error: ${withFlagNames(error.message)} [${error.code}]`);
    process.exitCode = USAGE_CODES.includes(error.code) ? 2 : 1;
  } else {
    throw error;
  }
}

#!/usr/bin/env node
// The command. This file needs no build, so it is there to say that the build is missing.
import { existsSync } from 'node:fs';
import module from 'node:module';
import { fileURLToPath } from 'node:url';

const main = new URL('../dist/cli/src/main.js', import.meta.url);

if (existsSync(main)) {
  // First, so that no signal is lost while the rest loads.
  await import(new URL('first-process.js', main));
  // From Node 22 on. The cache is code, so it lies beside the code and not in a shared temporary folder.
  module.enableCompileCache?.(fileURLToPath(new URL('../node_modules/.cache', import.meta.url)));
  await import(main);
} else {
  const isClone = existsSync(new URL('../tsconfig.json', import.meta.url));
  const advice = isClone
    ? 'Run "npm ci" in it. To drop the compilers afterwards, run "npm prune --omit=dev".'
    : 'An install from git builds it with a script, which --ignore-scripts turns off. Install it ' +
      'again without that flag, or run "npm ci && npm pack" in a clone and install the tarball, ' +
      'which needs no script.';
  console.error(`error: This copy of pepsi-psi has not been built. ${advice} [UNAVAILABLE]`);
  process.exitCode = 1;
}

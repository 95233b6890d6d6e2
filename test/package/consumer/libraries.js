// `node libraries.js pepsi-psi/core` prints each library that the package loads for that import.
import { writeSync } from 'node:fs';
import { isBuiltin, register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

/** The hook, which Node runs on a thread of its own. */
export function resolve(specifier, context, next) {
  const [library] = /^(@[\w-]+\/)?\w[\w.-]*/.exec(specifier) ?? [];
  const isOurs = context.parentURL?.includes('/node_modules/pepsi-psi/dist/');
  if (isOurs && library && library !== 'pepsi-psi' && !isBuiltin(specifier)) {
    writeSync(1, `${library}\n`);
  }
  return next(specifier, context);
}

if (isMainThread) {
  register(import.meta.url);
  await import(process.argv[2]);
}

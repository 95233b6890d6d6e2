import { createRequire } from 'node:module';

/** This package's version. A server works only with workers that have the same. */
export const RELEASE = (
  createRequire(import.meta.url)('pepsi-psi/package.json') as { version: string }
).version;

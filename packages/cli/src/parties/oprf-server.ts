/** The server's commands, for a set that is or may be behind the oblivious PRF. */
import { existsSync, statSync } from 'node:fs';
import { PepsiError, type ServerSet } from 'pepsi-psi/core';
import { oprfKeyPath, readKeyOfSet, saveOprfItems, updateOprfItems } from 'pepsi-psi/oprf';
import type { OprfKey } from 'pepsi-psi/oprf';
import { saveItems, type updateItems } from 'pepsi-psi/store';
import { isSealed } from '#store';
import type { OprfKeyFlags, OprfWorkFlags } from '../flags/oprf.js';
import { withProgressBar } from '../output/progress-bar.js';
import { warnOnStderr } from '../output/warn.js';

const STEP = 'Evaluating ids';

/** `saveItems`, or with `--oprf` its counterpart. */
export function saverFor(flags: OprfWorkFlags & { readonly oprf?: boolean }): typeof saveItems {
  const { oprf, oprfKey: keyFile, threads } = flags;
  if (oprf) {
    return (path, fill, options) =>
      withProgressBar(STEP, (onProgress) =>
        saveOprfItems(path, fill, { ...options, keyFile, threads, onProgress }),
      );
  }
  if (keyFile !== undefined) throw new PepsiError('INVALID_OPTION', '--oprf-key needs --oprf.');
  return async (path, fill, options) => {
    const wasSealed = existsSync(oprfKeyPath(path)) || (await isSealed(path));
    // A server that is started on the plain set would let strangers read it.
    if (!wasSealed || oprf === false) return saveItems(path, fill, options);
    throw new PepsiError(
      'INVALID_OPTION',
      `${path} was behind an oblivious PRF. Add --oprf to keep it so, or --no-oprf for a plain set.`,
    );
  };
}

/** `updateItems`, which takes the set's key if it has one. */
export function updaterFor({ oprfKey: keyFile, threads }: OprfWorkFlags): typeof updateItems {
  return (path, fill, options) =>
    withProgressBar(STEP, (onProgress) =>
      updateOprfItems(path, fill, { ...options, keyFile, threads, onProgress }),
    );
}

/** The key with which to answer for a set, if it is behind the PRF. */
export async function keyFor(
  path: string,
  set: ServerSet,
  { oprfKey }: OprfKeyFlags,
): Promise<OprfKey | undefined> {
  const key = await readKeyOfSet(path, set, oprfKey);
  const file = oprfKey ?? oprfKeyPath(path);
  if (key && process.platform !== 'win32' && statSync(file).mode & 0o004) {
    warnOnStderr(`every user of this machine can read ${file}, which is secret.`);
  }
  return key;
}

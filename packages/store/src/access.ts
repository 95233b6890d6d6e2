/** Who may read a file, which a replacement must not change: a server may run under another account. */
import { execFile } from 'node:child_process';
import type { Stats } from 'node:fs';
import { stat, type FileHandle } from 'node:fs/promises';
import { PepsiError } from 'pepsi-psi/core';
import { errorCode, unlessAbsent } from './errors.js';

const [GROUP_BITS, GROUP_READ, OTHERS_READ] = [0o070, 0o040, 0o004];

/** How a system says that an owner is not ours to give, or that it has no owners. */
const CANNOT_GIVE = ['EPERM', 'EINVAL', 'ENOTSUP', 'ENOSYS'];

/**
 * Gives a private draft the owner, group, mode and access control list of the file that it replaces.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` if this account cannot keep the file's readers.
 */
export async function keepAccess(
  draft: FileHandle,
  draftPath: string,
  target: string,
): Promise<void> {
  const old = await unlessAbsent(stat(target));
  if (old === undefined) return;
  for (const uid of [-1, old.uid]) {
    await draft.chown(uid, old.gid).catch((error) => {
      if (!CANNOT_GIVE.includes(errorCode(error) ?? '')) throw error;
    });
  }
  const given = await draft.stat();
  if (!(await hasSameReaders(old, given))) {
    throw new PepsiError(
      'INVALID_INPUT',
      `${target} belongs to user ${old.uid} and group ${old.gid}, and this account cannot replace ` +
        'it without changing who may read it. Nothing was changed. Run this as its owner or as root.',
    );
  }
  // Under a list, the group's bits are its mask. Without any, the list has no effect.
  if (old.mode & GROUP_BITS) await copyAccessList(target, draftPath);
  // Another group gets no more than everyone has.
  const withheld = given.gid === old.gid ? 0 : GROUP_BITS & ~(old.mode << 3);
  const mode = old.mode & 0o777 & ~withheld;
  if (((await draft.stat()).mode & 0o777) !== mode) await draft.chmod(mode);
}

async function hasSameReaders(old: Stats, { uid, gid }: Stats): Promise<boolean> {
  const [byGroup, byOthers] = [GROUP_READ, OTHERS_READ].map((bit) => (old.mode & bit) !== 0);
  if (gid !== old.gid && byGroup !== byOthers) return false;
  if (uid === old.uid || old.uid === 0 || byOthers) return true;
  if (!byGroup) return false;
  // The old owner must now read as one of the group. An account with no name may be in any.
  const groups = await outputOf('id', '-G', String(old.uid));
  return groups?.trim().split(' ').includes(String(gid)) ?? true;
}

/** Node has no call for POSIX lists. GNU's `cp` has, and counts them as part of the mode. */
async function copyAccessList(from: string, to: string): Promise<void> {
  if (process.platform !== 'linux') return;
  if (!(await outputOf('/bin/cp', '--help'))?.includes('--attributes-only')) return;
  const copied = await outputOf('/bin/cp', '--attributes-only', '--preserve=mode', '--', from, to);
  if (copied !== undefined) return;
  const message = `Cannot pass on the permissions of ${from}. Nothing was changed.`;
  throw new PepsiError('UNAVAILABLE', message);
}

/** What a program prints, or nothing if it is missing or fails. */
function outputOf(program: string, ...args: string[]): Promise<string | undefined> {
  return new Promise((resolve) => {
    execFile(program, args, (error, stdout) => resolve(error ? undefined : stdout));
  });
}

import { randomBytes } from 'node:crypto';
import { PepsiError } from 'pepsi-psi/core';
import { decodeShortText, readWhole, writeWhole } from './files.js';

/**
 * Where the seed of a set's plans is kept. It is beside the set and not in it, so that it outlasts
 * `prepare`, and it is random: it is published, and must say nothing of the content.
 */
export const seedPath = (setPath: string): string => `${setPath}.seed`;

/** Gives the set a seed, unless it has one. */
export async function createSeed(setPath: string): Promise<void> {
  const seed = `${randomBytes(32).toString('hex')}\n`;
  await writeWhole(seedPath(setPath), seed, { keepExisting: true });
}

/** @throws {@link PepsiError} `INVALID_INPUT` if the seed is missing or damaged. */
export async function readSeed(setPath: string): Promise<string> {
  const path = seedPath(setPath);
  const seed = decodeShortText(await readWhole(path)).toLowerCase();
  if (/^[0-9a-f]{64}$/.test(seed)) return seed;
  throw new PepsiError(
    'INVALID_INPUT',
    `${path} should hold 64 hexadecimal digits. Restore it, or delete it to start on new plans.`,
  );
}

/**
 * The server's own copies of the plans that it has published. A request names its plan, and is
 * answered from here: a copy that the client could have touched might ask for anything, and planning
 * again might choose otherwise after an upgrade.
 */
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { PepsiError } from 'pepsi-psi/core';
import { makeFolder, readWhole, writeWhole } from './files.js';

/** Where the plans are kept. */
export interface KeptPlanFlags {
  readonly plans?: string;
}

/** Adds `--plans`. */
export function addKeptPlansOption(command: Command): Command {
  return command.option(
    '--plans <folder>',
    'where the server keeps its plans (default: SET.plans)',
  );
}

/** The file that holds the plan with this fingerprint, if it was published. */
export function keptPlanPath(setPath: string, flags: KeptPlanFlags, fingerprint: string): string {
  return join(flags.plans ?? `${setPath}.plans`, `${fingerprint}.plan`);
}

/** Stores a plan at its {@link keptPlanPath}. */
export async function keepPlan(path: string, plan: Uint8Array): Promise<void> {
  await makeFolder(dirname(path));
  await writeWhole(path, plan);
}

/** @throws {@link PepsiError} `MISMATCHED_MESSAGE` if no plan is kept at the path. */
export async function readKeptPlan(path: string): Promise<Uint8Array> {
  if (existsSync(path)) return readWhole(path);
  throw new PepsiError(
    'MISMATCHED_MESSAGE',
    `The request follows no plan that is kept in ${dirname(path)}. ` +
      'Name the set or the --plans that you gave to publish, or publish again.',
  );
}

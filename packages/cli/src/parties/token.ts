import type { Command } from 'commander';
import { PepsiError } from 'pepsi-psi/core';

/** Where the bearer token is. It is never an argument, since other users can list those. */
export interface TokenFlags {
  readonly tokenFile?: string;
}

/** Adds `--token-file`. */
export function addTokenOption(command: Command): Command {
  return command
    .optionsGroup('Connection:')
    .option('--token-file <file>', 'holds the bearer token (default: $PEPSI_TOKEN, or none)');
}

/** The token, if there is one. An empty one is refused, lest it leave a server open unnoticed. */
export async function readToken({ tokenFile }: TokenFlags): Promise<string | undefined> {
  const token =
    tokenFile === undefined ? process.env.PEPSI_TOKEN?.trim() : await readText(tokenFile);
  if (token === undefined || /^[\x21-\x7e]+$/.test(token)) return token;
  throw new PepsiError(
    'INVALID_INPUT',
    `${tokenFile ?? 'PEPSI_TOKEN'} should hold one token, of printable ASCII without spaces.`,
  );
}

/** The code for files brings the store along, which a query has no other use for. */
async function readText(path: string): Promise<string> {
  const { decodeShortText, readWhole } = await import('./files.js');
  return decodeShortText(await readWhole(path));
}

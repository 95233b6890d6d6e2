import { isIP } from 'node:net';
import type { Command } from 'commander';
import { PepsiError } from 'pepsi-psi/core';
import { readWhole } from './files.js';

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
    tokenFile === undefined
      ? process.env.PEPSI_TOKEN?.trim()
      : decodeShortText(await readWhole(tokenFile));
  if (token === undefined || /^[\x21-\x7e]+$/.test(token)) return token;
  throw new PepsiError(
    'INVALID_INPUT',
    `${tokenFile ?? 'PEPSI_TOKEN'} should hold one token, of printable ASCII without spaces.`,
  );
}

/** The one word in a file, as an editor or PowerShell's `>` may have saved it. */
export function decodeShortText(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  return new TextDecoder(encoding).decode(bytes).trim();
}

/** Whether what is sent to this host stays on the machine. */
export function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host) || (isIP(host) === 4 && /^127\./.test(host));
}

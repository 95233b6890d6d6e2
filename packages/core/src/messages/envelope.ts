import { equalBytes } from '@noble/ciphers/utils.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { PepsiError } from 'pepsi-psi/backend';

/** What an envelope holds. Its index in this list is its number on the wire. */
const KINDS = [
  'plan',
  'request',
  'response',
  'saved query',
  'request to evaluate',
  'list of evaluations',
  'saved blinding',
] as const;
export type MessageKind = (typeof KINDS)[number];

const MAGIC = new TextEncoder().encode('PPSI');
/** A format version that this release reads and writes. */
export type FormatVersion = 1 | 2 | 3;
/** The version of new plans. All the messages that follow a plan have its version. */
export const FORMAT_VERSION: FormatVersion = 3;

/** The length of a fingerprint or a checksum. */
export const DIGEST_BYTES = 32;
const HEADER_BYTES = MAGIC.length + 4 + DIGEST_BYTES;

/** What an envelope adds to its body. */
export const ENVELOPE_BYTES = HEADER_BYTES + DIGEST_BYTES;

/** Names the plan that a message follows. */
export interface Stamp {
  readonly version: number;
  readonly fingerprint: Uint8Array;
}

/** The contents of an envelope that passed its checks. */
export interface Opened extends Stamp {
  readonly body: Uint8Array;
}

/**
 * Lays out `PPSI`, the version and the kind (two little-endian bytes each), the plan's fingerprint,
 * the body, and the SHA-256 of all that. The checksum catches damage; it authenticates nobody.
 */
export async function writeEnvelope(
  kind: MessageKind,
  { version, fingerprint }: Stamp,
  body: readonly Uint8Array[],
): Promise<Uint8Array<ArrayBuffer>> {
  const message = new Uint8Array(body.reduce((sum, part) => sum + part.length, ENVELOPE_BYTES));
  const view = new DataView(message.buffer);
  message.set(MAGIC);
  view.setUint16(4, version, true);
  view.setUint16(6, KINDS.indexOf(kind), true);
  let offset = HEADER_BYTES - DIGEST_BYTES;
  for (const part of [fingerprint, ...body]) {
    message.set(part, offset);
    offset += part.length;
  }
  message.set(await digest(message.subarray(0, offset)), offset);
  return message;
}

/** What a message's header says that it is, if it is a message. Nothing is checked. */
export function kindOf(message: Uint8Array): MessageKind | undefined {
  if (!isEnvelope(message)) return undefined;
  return KINDS.at(message[6] + (message[7] << 8));
}

function isEnvelope(message: Uint8Array): boolean {
  const isBytes = message instanceof Uint8Array && message.length >= ENVELOPE_BYTES;
  return isBytes && equalBytes(message.subarray(0, MAGIC.length), MAGIC);
}

/** Checks a message's header, and reads it. */
function peekStamp(kind: MessageKind, message: Uint8Array): Stamp {
  if (!isEnvelope(message)) {
    throw new PepsiError('MALFORMED_MESSAGE', `These bytes are not a pepsi-psi ${kind}.`);
  }
  const view = new DataView(message.buffer, message.byteOffset, HEADER_BYTES);
  const version = view.getUint16(4, true);
  if (version < 1 || version > FORMAT_VERSION) {
    throw new PepsiError(
      'UNSUPPORTED_VERSION',
      `The ${kind} is in format ${version}, and this release reads 1 to ${FORMAT_VERSION}. Upgrade it.`,
    );
  }
  const found = kindOf(message) ?? 'message of an unknown kind';
  if (found !== kind) {
    throw new PepsiError('MALFORMED_MESSAGE', `Expected a ${kind}, but this is a ${found}.`);
  }
  return { version, fingerprint: message.subarray(HEADER_BYTES - DIGEST_BYTES, HEADER_BYTES) };
}

/**
 * The plan's fingerprint in a message's header, in hexadecimal. Nothing after the header is checked.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` or `UNSUPPORTED_VERSION`.
 */
export function fingerprintIn(kind: MessageKind, message: Uint8Array): string {
  return bytesToHex(peekStamp(kind, message).fingerprint);
}

/**
 * Checks an envelope, cheapest checks first.
 *
 * @param expected - What the plan in use demands, if one is in use.
 * @throws {@link PepsiError} `MALFORMED_MESSAGE`, `UNSUPPORTED_VERSION` or `MISMATCHED_MESSAGE`.
 */
export async function readEnvelope(
  kind: MessageKind,
  message: Uint8Array,
  expected: Partial<Stamp> & { readonly length?: number } = {},
): Promise<Opened> {
  const { version, fingerprint } = peekStamp(kind, message);
  if (expected.fingerprint && !equalBytes(fingerprint, expected.fingerprint)) {
    throw new PepsiError(
      'MISMATCHED_MESSAGE',
      `The ${kind} was made for another plan. Fetch the server's plan and ask again.`,
    );
  }
  if (version !== (expected.version ?? version)) {
    throw new PepsiError('MALFORMED_MESSAGE', `The ${kind} is not in the format of its plan.`);
  }
  if (message.length !== (expected.length ?? message.length)) {
    throw new PepsiError(
      'MALFORMED_MESSAGE',
      `The ${kind} has ${message.length} bytes, where its plan demands ${expected.length}.`,
    );
  }
  // A copy, so that what was checked is what gets used, whatever the caller does with its array.
  const covered = new Uint8Array(message.subarray(0, -DIGEST_BYTES));
  const checksum = checksumOf(message);
  if (!equalBytes(await digest(covered), checksum)) {
    throw new PepsiError(
      'MALFORMED_MESSAGE',
      `The ${kind} was altered or cut: its checksum fails.`,
    );
  }
  return { version, fingerprint, body: covered.subarray(HEADER_BYTES) };
}

/** The checksum of a message, which also names it. */
export function checksumOf(message: Uint8Array): Uint8Array<ArrayBuffer> {
  return new Uint8Array(message.subarray(-DIGEST_BYTES));
}

/** The checksum of a message, in hexadecimal. */
export function nameOf(message: Uint8Array): string {
  return bytesToHex(checksumOf(message));
}

/** SHA-256 by the platform, which is much faster; pages served without TLS do not have it. */
async function digest(bytes: Uint8Array<ArrayBuffer>): Promise<Uint8Array> {
  if (crypto.subtle === undefined) return sha256(bytes);
  return new Uint8Array(await crypto.subtle.digest('SHA-256', bytes));
}

import type { IncomingMessage } from 'node:http';
import { PepsiError } from 'pepsi-psi/core';
import { FIELDS, MESSAGE_TYPE } from '../wire.js';
import type { Menu } from './menu.js';
import type { Offering } from './offering.js';
import { GivenUp, Refusal } from './refusal.js';

/**
 * The smallest plan that a query's headers fit, if they show that its body is worth reading.
 *
 * @throws {@link Refusal} otherwise.
 */
export async function checkHeaders(
  { headers }: IncomingMessage,
  menu: Menu,
  name: string,
): Promise<Offering> {
  const claimed = headers[FIELDS.plan];
  const offerings =
    claimed === undefined ? await menu.of(name) : [await menu.find(name, String(claimed))];
  const length = declaredLength({ headers });
  const [smallest] = offerings
    .filter(({ requestBytes }) => requestBytes === length)
    .sort((a, b) => a.server.plan.clientSize - b.server.plan.clientSize);
  if (smallest) return smallest;
  const lengths = new Set(offerings.map(({ requestBytes }) => requestBytes));
  throw new Refusal(
    length > Math.max(...lengths) ? 'LIMIT_EXCEEDED' : 'MALFORMED_MESSAGE',
    `A request for ${name} has exactly ${[...lengths].join(' or ')} bytes, and this one has ` +
      `${length}. It is damaged, or follows another plan.`,
  );
}

/** @throws {@link Refusal} unless a request says that it holds a message, and of what length. */
export function declaredLength({ headers }: Pick<IncomingMessage, 'headers'>): number {
  if (headers['content-type'] !== MESSAGE_TYPE) {
    throw new Refusal('MALFORMED_MESSAGE', `Send the request as ${MESSAGE_TYPE}.`, 415);
  }
  if (headers['content-length'] === undefined) {
    throw new Refusal('MALFORMED_MESSAGE', 'Send the request with a Content-Length.', 411);
  }
  return Number(headers['content-length']);
}

/**
 * Reads a body into one array of its declared length, which Node's parser holds the client to.
 *
 * @throws The signal's reason. The socket stays open, so that the reason can be sent.
 */
export function readBody(
  request: IncomingMessage,
  length: number,
  signal: AbortSignal,
): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    if (request.readableDidRead) {
      const message = `A body parser has read the request. Mount the routes before it, or keep it from ${MESSAGE_TYPE}.`;
      throw new PepsiError('INVALID_OPTION', message);
    }
    const body = new Uint8Array(length);
    let filled = 0;
    const take = (chunk: Buffer): void => {
      body.set(chunk, filled);
      filled += chunk.length;
      if (filled < length) return;
      stop();
      resolve(body);
    };
    const giveUp = (): void => {
      stop();
      reject(signal.reason as Error);
    };
    // The request lives as long as its connection. Through a listener, so would the body.
    const stop = (): void => {
      request.off('data', take);
      signal.removeEventListener('abort', giveUp);
    };
    request.on('data', take);
    signal.addEventListener('abort', giveUp);
  });
}

/** Discards a body but for its last bytes. */
export async function readTail(request: IncomingMessage, length: number): Promise<Buffer> {
  let tail = Buffer.alloc(0);
  try {
    for await (const chunk of request) {
      tail = Buffer.concat([tail, (chunk as Buffer).subarray(-length)]).subarray(-length);
    }
  } catch {
    throw new GivenUp();
  }
  return tail;
}

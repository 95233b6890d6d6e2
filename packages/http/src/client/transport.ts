import { PepsiError } from 'pepsi-psi/core';
import { checkSignal } from '#core';
import { platformFetch } from '#fetch';
import { isPublicCode } from '../wire.js';
import { CallFailure, foreignFailure, networkFailure, printable } from './failure.js';

/** A successful reply, read to its end. */
export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Uint8Array;
}

/** One HTTP request. */
export interface Call {
  /** Relative to the server's URL. */
  readonly path: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: Uint8Array;
  readonly method?: 'DELETE';
  /** The longest wait for the reply to begin. */
  readonly headerSeconds?: number;
  /** The longest reply to read. */
  readonly maxBytes: number;
  readonly signal?: AbortSignal;
}

const MAX_REFUSAL_BYTES = 2 ** 14;

/** Calls one server, and turns every way in which that can fail into a {@link PepsiError}. */
export class Transport {
  private readonly base: URL;

  /** @throws {@link PepsiError} `INVALID_OPTION` unless the URL is a plain HTTP or HTTPS one. */
  constructor(
    url: string | URL,
    private readonly token: string | undefined,
    private readonly send: typeof platformFetch = platformFetch,
  ) {
    const base = URL.canParse(url) ? new URL(url) : undefined;
    if (!base || !/^https?:$/.test(base.protocol) || base.username || base.password) {
      throw new PepsiError(
        'INVALID_OPTION',
        "Expected the server's URL, such as https://psi.example.org, with no user or password.",
      );
    }
    if (!base.pathname.endsWith('/')) base.pathname += '/';
    this.base = base;
  }

  async call(call: Call): Promise<Reply> {
    const { path, headers, body, maxBytes, signal, headerSeconds } = call;
    // A browser's fetch refuses to be called as a method of another object.
    const { send, token, base } = this;
    checkSignal(signal);
    const controller = new AbortController();
    const abort = (): void => controller.abort(new Error('there was no answer in time'));
    const timer = headerSeconds && setTimeout(abort, 1000 * headerSeconds);
    signal?.addEventListener('abort', abort);
    try {
      const response = await send(new URL(path, base), {
        method: call.method ?? (body ? 'POST' : 'GET'),
        headers: { ...headers, ...(token && { authorization: `Bearer ${token}` }) },
        body: body as Uint8Array<ArrayBuffer> | undefined,
        // The token and the request are for this server alone.
        redirect: 'error',
        signal: controller.signal,
      });
      clearTimeout(timer);
      const { ok, status } = response;
      if (!ok) throw (await readRefusal(response)) ?? foreignFailure(base, status, body?.length);
      const bytes = await readAtMost(response, status === 202 ? 0 : maxBytes);
      return { status, headers: response.headers, body: bytes };
    } catch (error) {
      checkSignal(signal);
      throw error instanceof PepsiError ? error : networkFailure(base, error, body?.length);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }
}

/** The server's own refusal, if that is what a response holds. */
async function readRefusal(response: Response): Promise<CallFailure | undefined> {
  try {
    const text = new TextDecoder().decode(await readAtMost(response, MAX_REFUSAL_BYTES));
    const { error } = JSON.parse(text) as { error: Record<string, unknown> };
    const { code, message, ...details } = error;
    if (!isPublicCode(code) || typeof message !== 'string') return undefined;
    const failure = new CallFailure(code, printable(message), 'server', response.status);
    return Object.assign(failure, { details });
  } catch {
    return undefined;
  }
}

async function readAtMost(response: Response, maxBytes: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(maxBytes);
  const reader = response.body?.getReader();
  let length = 0;
  for (let part; (part = (await reader?.read())?.value); length += part.length) {
    if (length + part.length > maxBytes) {
      await reader?.cancel();
      throw new PepsiError('MALFORMED_MESSAGE', `The server sent more than ${maxBytes} bytes.`);
    }
    bytes.set(part, length);
  }
  return bytes.subarray(0, length);
}

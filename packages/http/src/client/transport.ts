import { PepsiError } from 'pepsi-psi/core';
import { checkSignal } from '#core';
import { isPublicCode } from '../wire.js';

/** A successful reply, read to its end. */
export interface Reply {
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
    private readonly send: typeof fetch = fetch,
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

  async call({ path, headers, body, maxBytes, signal }: Call): Promise<Reply> {
    // A browser's fetch refuses to be called as a method of another object.
    const { send, token, base } = this;
    try {
      const response = await send(new URL(path, base), {
        method: body ? 'POST' : 'GET',
        headers: { ...headers, ...(token && { authorization: `Bearer ${token}` }) },
        body: body as Uint8Array<ArrayBuffer> | undefined,
        // The token and the request are for this server alone.
        redirect: 'error',
        signal,
      });
      if (!response.ok) throw await this.refusal(response);
      return { headers: response.headers, body: await readAtMost(response, maxBytes) };
    } catch (error) {
      checkSignal(signal);
      if (error instanceof PepsiError) throw error;
      const message = `The connection to ${base.origin} failed: ${innermostReason(error)}.`;
      throw new PepsiError('UNAVAILABLE', message, { cause: error });
    }
  }

  private async refusal(response: Response): Promise<PepsiError> {
    try {
      const text = new TextDecoder().decode(await readAtMost(response, MAX_REFUSAL_BYTES));
      const { code, message } = (JSON.parse(text) as { error: Record<string, unknown> }).error;
      if (isPublicCode(code) && typeof message === 'string') {
        return new PepsiError(code, printable(message));
      }
    } catch {
      // A proxy's page, say. Its status is all that can be reported.
    }
    const code = STATUS_CODES.get(response.status) ?? 'UNAVAILABLE';
    const message = `${this.base.href} answered with HTTP status ${response.status}, and not as a pepsi-psi server does.`;
    return new PepsiError(code, message);
  }
}

const STATUS_CODES = new Map<number, 'FORBIDDEN' | 'LIMIT_EXCEEDED'>([
  [401, 'FORBIDDEN'],
  [403, 'FORBIDDEN'],
  [413, 'LIMIT_EXCEEDED'],
  [429, 'LIMIT_EXCEEDED'],
]);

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

/** Node's fetch says only "fetch failed", and keeps the reason in a chain of causes. */
function innermostReason(error: unknown): string {
  const { cause, message, code } = Object(error) as Partial<Error> & { code?: string };
  return cause ? innermostReason(cause) : printable(message || code || 'no reason given').trim();
}

/** A peer's text may end up on a terminal, where control characters are commands. */
function printable(text: string): string {
  return text.slice(0, 500).replace(/[\p{Cc}\p{Cf}]/gu, ' ');
}

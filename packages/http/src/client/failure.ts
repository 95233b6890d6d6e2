import { PepsiError, type ErrorCode } from 'pepsi-psi/core';

/** An HTTP request that failed, with what decides whether to try again. */
export class CallFailure extends PepsiError {
  /** The further members of the server's own refusal. */
  details: Readonly<Record<string, unknown>> = {};

  /**
   * @param source - `'other'` is whatever answered in the server's place, such as a proxy. After
   *   `'unreachable'`, unlike `'network'`, it is certain that nothing was sent.
   * @param status - 0 if no response came.
   */
  constructor(
    code: ErrorCode,
    message: string,
    readonly source: 'server' | 'other' | 'network' | 'unreachable',
    readonly status = 0,
    options?: ErrorOptions,
  ) {
    super(code, message, options);
  }
}

const STATUS_CODES = new Map<number, ErrorCode>([
  [401, 'FORBIDDEN'],
  [403, 'FORBIDDEN'],
  [413, 'LIMIT_EXCEEDED'],
  [429, 'LIMIT_EXCEEDED'],
]);

const BODY_LIMIT = "its limit on a request's size (client_max_body_size in nginx)";

/** What a proxy means by a status, and what to do about it. */
const PROXY_STATUSES = new Map<number, readonly [string, string]>([
  [408, ['gave up on the upload', 'Raise its time for a body (client_body_timeout in nginx)']],
  [413, ['refused the request as too large', `Raise ${BODY_LIMIT}`]],
  [
    502,
    [
      'could not reach the server, or lost its answer',
      "Check that the server runs at the proxy's upstream address (proxy_pass in nginx), and raise the proxy's timeouts (proxy_read_timeout)",
    ],
  ],
  [429, ['limits the rate of requests', 'Try again later, or raise it (limit_req in nginx)']],
  [503, ['has no server to pass the request to', 'Check that the server runs']],
  [504, ['gave up waiting for the server', 'Raise its read timeout (proxy_read_timeout in nginx)']],
]);

/** A status that did not come from a pepsi-psi server. */
export function foreignFailure(base: URL, status: number, requestBytes?: number): CallFailure {
  const [meaning, advice] = PROXY_STATUSES.get(status) ?? [];
  const message = meaning
    ? `A proxy in front of ${base.href} ${meaning} (HTTP status ${status}).${sizeOf(requestBytes)} ${advice}.`
    : `${base.href} answered with HTTP status ${status}, and not as a pepsi-psi server does.`;
  return new CallFailure(STATUS_CODES.get(status) ?? 'UNAVAILABLE', message, 'other', status);
}

/** A request that got no whole response. */
export function networkFailure(base: URL, cause: unknown, requestBytes?: number): CallFailure {
  const reason = innermostReason(cause);
  const source = /ECONNREFUSED|ENOTFOUND|certificate/.test(reason) ? 'unreachable' : 'network';
  // A proxy may hang up on a large body, and a browser hides its 413 from a page of another origin.
  const mayBeTooLarge = requestBytes !== undefined && source === 'network';
  const hint = mayBeTooLarge
    ? `${sizeOf(requestBytes)} If there is a proxy, check ${BODY_LIMIT}.`
    : '';
  const message = `The connection to ${base.origin} failed: ${reason}.${originHint(base)}${hint}`;
  return new CallFailure('UNAVAILABLE', message, source, 0, { cause });
}

/** A browser does not tell a page whether the server refused it, or was not there at all. */
function originHint({ origin }: URL): string {
  const own = (globalThis as { location?: { origin: string } }).location?.origin;
  if (own === undefined || own === origin) return '';
  return ` If the server is running, it may not allow this page: start it with --origin ${own}.`;
}

/** Rounded up, so that a limit of this size is enough. */
function sizeOf(bytes: number | undefined): string {
  return bytes === undefined
    ? ''
    : ` The request has ${(Math.ceil(bytes / 1e5) / 10).toFixed(1)} MB.`;
}

/** Node's fetch says only "fetch failed", and keeps the reason in a chain of causes. */
function innermostReason(error: unknown): string {
  const { cause, message, code } = Object(error) as Partial<Error> & { code?: string };
  return cause ? innermostReason(cause) : printable(message || code || 'no reason given').trim();
}

/** A peer's text may end up on a terminal, where control characters are commands. */
export function printable(text: string): string {
  return text.slice(0, 500).replace(/[\p{Cc}\p{Cf}]/gu, ' ');
}

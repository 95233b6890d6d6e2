/**
 * What went wrong, as a stable string that programs may switch on.
 *
 * | code | meaning |
 * | --- | --- |
 * | `INVALID_INPUT` | An id, label, value or file cannot be used. |
 * | `INVALID_OPTION` | An option is unknown or out of range. |
 * | `UNSUPPORTED` | The backend cannot provide the function or the privacy level. |
 * | `UNSAFE_PARAMETERS` | Pinned or published parameters miss a security level or a failure bound. |
 * | `BACKEND_UNAVAILABLE` | The backend's library is not installed or not built. |
 * | `MALFORMED_MESSAGE` | Bytes are truncated, altered or not of the expected kind. |
 * | `MISMATCHED_MESSAGE` | Bytes are well formed but belong to another plan, key or query. |
 * | `UNSUPPORTED_VERSION` | Bytes are in a format newer than this release reads. |
 * | `DAMAGED_SET` | A stored set fails its checksum or is not a set. |
 * | `LIMIT_EXCEEDED` | A stated limit on size, rate or queue length was passed. |
 * | `FORBIDDEN` | The server does not allow this function or this caller. |
 * | `HASHING_FAILED` | A bin overflowed or cuckoo hashing found no placement. |
 * | `CIRCUIT_EXCEEDED` | A computation went beyond the circuit it was planned for. |
 * | `NOISE_EXHAUSTED` | A ciphertext is too noisy for its decryption to be trusted. |
 * | `UNAVAILABLE` | A server, queue or worker could not be reached, or died. |
 * | `ABORTED` | The caller's `AbortSignal` fired. |
 */
export type ErrorCode =
  | 'INVALID_INPUT'
  | 'INVALID_OPTION'
  | 'UNSUPPORTED'
  | 'UNSAFE_PARAMETERS'
  | 'BACKEND_UNAVAILABLE'
  | 'MALFORMED_MESSAGE'
  | 'MISMATCHED_MESSAGE'
  | 'UNSUPPORTED_VERSION'
  | 'DAMAGED_SET'
  | 'LIMIT_EXCEEDED'
  | 'FORBIDDEN'
  | 'HASHING_FAILED'
  | 'CIRCUIT_EXCEEDED'
  | 'NOISE_EXHAUSTED'
  | 'UNAVAILABLE'
  | 'ABORTED';

/** The one error class of the library. Every refusal is one of these. */
export class PepsiError extends Error {
  /** Always `'PepsiError'`. */
  override readonly name = 'PepsiError';
  /** The kind of failure. Messages may be reworded; codes are stable. */
  readonly code: ErrorCode;

  /** @param message - What was expected, and what to do about it. */
  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

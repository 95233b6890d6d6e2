import { PepsiError } from 'pepsi-psi/core';

/** The failure of Redis or of a worker, after which another attempt may succeed. */
export function unavailable(message: string): PepsiError {
  return new PepsiError('UNAVAILABLE', message);
}

/** Whether another attempt may succeed. */
export function isUnavailable(error: unknown): error is PepsiError & { code: 'UNAVAILABLE' } {
  return error instanceof PepsiError && error.code === 'UNAVAILABLE';
}

/** What was thrown, as text. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

import { PepsiError, type HeBackend } from 'pepsi-psi/backend';

/** Below this, a backend is used only on request. */
export const MIN_SECURITY_BITS = 128;

/**
 * Refuses a backend below 128 bits of security, the mock above all, unless the user said so.
 *
 * @throws {@link PepsiError} `UNSAFE_PARAMETERS`.
 */
export function checkSecurity(backend: HeBackend, allowInsecureBackend: unknown): void {
  if (backend.securityBits >= MIN_SECURITY_BITS || allowInsecureBackend === true) return;
  throw new PepsiError(
    'UNSAFE_PARAMETERS',
    `The ${backend.name} backend has ${backend.securityBits} bits of security and would expose ` +
      "the client's set. For a test, pass allowInsecureBackend: true.",
  );
}

import { isIP } from 'node:net';

/** Whether what is sent to this host stays on the machine. */
export function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host) || (isIP(host) === 4 && /^127\./.test(host));
}

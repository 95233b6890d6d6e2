import { BlockList, isIP } from 'node:net';
import { PepsiError } from 'pepsi-psi/core';

/** A proxy, as undici takes it, and the hosts that are reached without it. */
export interface Proxies {
  readonly httpProxy: string;
  readonly httpsProxy: string;
  readonly noProxy: string;
}

type Variables = Readonly<Record<string, string | undefined>>;

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/**
 * What the environment says about proxies for a URL, if it names one for the URL's scheme.
 *
 * @throws {@link PepsiError} `INVALID_OPTION` if that is not an HTTP or HTTPS address.
 */
export function proxiesFor(url: URL, variables: Variables): Proxies | undefined {
  const read = (name: string): string =>
    (variables[name.toLowerCase()] || variables[name] || '').trim();
  const name = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const written = read(name);
  if (written === '' || isInRanges(url.hostname, read('NO_PROXY'))) return undefined;
  const address = written.includes('://') ? written : `http://${written}`;
  const proxy = URL.canParse(address) ? new URL(address) : undefined;
  const isUsable = proxy !== undefined && /^https?:$/.test(proxy.protocol);
  // To a proxy on another machine, this address would mean that machine.
  if (LOOPBACK.test(url.hostname) && !(isUsable && LOOPBACK.test(proxy.hostname))) return undefined;
  if (!isUsable) {
    // The value may hold a password.
    const message = `${name} should be an HTTP proxy's address, such as http://proxy.example:3128.`;
    throw new PepsiError('INVALID_OPTION', message);
  }
  return { httpProxy: address, httpsProxy: address, noProxy: read('NO_PROXY') };
}

/** Whether a host is an address in one of a list's ranges. undici knows only names. As in curl, none is resolved. */
function isInRanges(hostname: string, list: string): boolean {
  const host = hostname.replace(/^\[|\]$/g, '');
  const version = isIP(host);
  if (version === 0) return false;
  const [family, width] = version === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  const ranges = new BlockList();
  for (const entry of list.split(/[,\s]+/)) {
    const [, address = '', bits = width] = /^\[?([^/\]]+)\]?(?:\/(\d+))?$/.exec(entry) ?? [];
    if (isIP(address) === version && +bits <= width) ranges.addSubnet(address, +bits, family);
  }
  return ranges.check(host, family);
}

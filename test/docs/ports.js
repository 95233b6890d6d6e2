// Keeps a page to servers of its own, by swapping each port that it names for a free one.
import { once } from 'node:events';
import { createServer } from 'node:net';

const ADDRESS = /(?<!origins?\W+)\b(https?|rediss?):\/\/(?:[^\s/@'"]*@)?([\w.$-]+|\[.*?\])(:\d+)?/g;
const PORT = /(?<=(?:localhost|127\.0\.0\.1):|--port[ =]|\bport: )[1-9]\d*/g;

/** The ports of one page. */
export class Ports {
  #actual = new Map();

  /** The free port that stands for this one. */
  async for(port) {
    if (!this.#actual.has(port)) {
      const probe = createServer().listen(0, '127.0.0.1');
      await once(probe, 'listening');
      this.#actual.set(port, String(probe.address().port));
      await once(probe.close(), 'close');
    }
    return this.#actual.get(port);
  }

  /** The code with its ports swapped. Refuses code that would reach another host. */
  async confine(code) {
    const local = code
      .replaceAll('0.0.0.0', '127.0.0.1')
      .replace(ADDRESS, (address, scheme, host, port) => {
        if (host !== 'localhost' && host !== '127.0.0.1') {
          throw new Error(`${address} is not on loopback. Use 127.0.0.1, or skip the block.`);
        }
        if (port) return address;
        if (scheme === 'redis') return `${address}:6379`;
        throw new Error(`${address} needs a port.`);
      });
    for (const [port] of local.matchAll(PORT)) await this.for(port);
    return local.replace(PORT, (port) => this.#actual.get(port));
  }

  /** The output as it would be on the page's own ports. */
  restore(output) {
    for (const [port, actual] of this.#actual) {
      output = output.replace(new RegExp(`(?<=:|: )${actual}\\b`, 'g'), port);
    }
    return output;
  }
}

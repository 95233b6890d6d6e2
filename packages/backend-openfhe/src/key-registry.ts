import type { CryptoContext } from './bindings.js';
import type { KeyName } from './parameters.js';

/**
 * Tracks OpenFHE's evaluation keys, which live in one global map by the tag of their owner.
 *
 * The bindings can only empty that map, or serialize all of it. So evaluators keep their keys'
 * residues and install a key whenever it turns out to be gone, and the map is emptied once departed
 * owners outnumber the others. It then never holds more than twice what is in use.
 */
export class KeyRegistry {
  private readonly installed = new Map<string, Set<KeyName>>();
  private departed = 0;

  has(tag: string, name: KeyName): boolean {
    return this.installed.get(tag)?.has(name) ?? false;
  }

  add(tag: string, name: KeyName): void {
    this.installed.set(tag, (this.installed.get(tag) ?? new Set<KeyName>()).add(name));
  }

  /** Notes that the keys with this tag will not be used again. */
  release(tag: string, context: CryptoContext): void {
    if (this.installed.delete(tag) && ++this.departed > this.installed.size) this.clear(context);
  }

  /** Runs `action` with the map empty, and leaves it empty. */
  alone<T>(context: CryptoContext, action: () => T): T {
    this.clear(context);
    try {
      return action();
    } finally {
      this.clear(context);
    }
  }

  private clear(context: CryptoContext): void {
    context.ClearEvalMultKeys();
    context.ClearEvalAutomorphismKeys();
    this.installed.clear();
    this.departed = 0;
  }
}

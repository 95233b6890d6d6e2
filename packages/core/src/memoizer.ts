/** Computes what a key names the first time that it is asked for. */
export type Memoizer = <T>(key: string, compute: () => T) => T;

/**
 * A memoizer that knows nothing yet.
 *
 * @param capacity - Once it knows so many things, it starts afresh.
 */
export function memoizer(capacity = Infinity): Memoizer {
  const known = new Map<string, unknown>();
  return <T>(key: string, compute: () => T): T => {
    if (!known.has(key)) {
      if (known.size >= capacity) known.clear();
      known.set(key, compute());
    }
    return known.get(key) as T;
  };
}

/** Remembers recent results, forgetting the least recently used first. */
export class Memo<Value> {
  private readonly entries = new Map<string, Value>();

  /**
   * @param capacity - Keys may come from a peer, so there is always a limit.
   * @param forget - Told of each result that is dropped.
   */
  constructor(
    private readonly capacity: number,
    private readonly forget?: (value: Value) => void,
  ) {}

  /** The result for `key`, computed only if it is not remembered. */
  get(key: string, compute: () => Value): Value {
    const value = this.entries.has(key) ? (this.entries.get(key) as Value) : compute();
    this.entries.delete(key);
    this.entries.set(key, value);
    for (const [oldest, stale] of this.entries) {
      if (this.entries.size <= this.capacity) break;
      this.entries.delete(oldest);
      this.forget?.(stale);
    }
    return value;
  }

  /** Drops every result. */
  clear(): void {
    for (const value of this.entries.values()) this.forget?.(value);
    this.entries.clear();
  }
}

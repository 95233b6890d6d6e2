/**
 * A ciphertext's noise as a linear combination of independent sources: encryptions and bootstraps.
 *
 * The framework's meter takes it that a product dwarfs all earlier noise, and that the terms of a
 * sum are independent. Here a product by a plaintext is only a small multiple, so a circuit could
 * satisfy the meter and still overflow. Following the sources turns that into a refusal.
 */
export class NoiseTerms {
  /** The signed standard deviation that each source contributes. */
  private constructor(private readonly terms: ReadonlyMap<symbol, number>) {}

  /** Noise that is independent of all other noise. */
  static source(deviation: number): NoiseTerms {
    return new NoiseTerms(new Map([[Symbol(), deviation]]));
  }

  /** The noise of a sum. */
  plus(other: NoiseTerms): NoiseTerms {
    const sum = new Map(this.terms);
    for (const [source, size] of other.terms) sum.set(source, (sum.get(source) ?? 0) + size);
    return new NoiseTerms(sum);
  }

  /** The noise of a multiple. */
  times(scalar: number): NoiseTerms {
    return new NoiseTerms(
      new Map(Array.from(this.terms, ([source, size]) => [source, size * scalar])),
    );
  }

  /** The standard deviation of the whole. */
  deviation(): number {
    let variance = 0;
    for (const size of this.terms.values()) variance += size ** 2;
    return Math.sqrt(variance);
  }
}

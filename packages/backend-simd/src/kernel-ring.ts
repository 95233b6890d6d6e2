import { PrimeRing, type Residues, type Setup } from '#rlwe';
import type { Field } from './field.js';
import type { Limb } from './kernel.js';
import type { Ring } from './ring.js';

/** The setup, with the arithmetic of keys and messages done in a kernel. */
export function onKernel(setup: Setup, ring: Ring): Setup {
  const known = new Map<number, PrimeRing>();
  function ringOf(given: bigint | number): PrimeRing {
    const prime = Number(given);
    return known.get(prime) ?? known.set(prime, new KernelRing(ring, prime)).get(prime)!;
  }
  return { ...setup, ringOf };
}

/** Copying residues in and out takes a tenth of what the operations take in TypeScript. */
class KernelRing extends PrimeRing {
  private readonly field: Field;

  constructor(
    private readonly ring: Ring,
    prime: number,
  ) {
    super(ring.degree, prime);
    this.field = ring.field(prime);
  }

  override scale(a: Residues, scalar: number): Residues {
    return this.compute([a], (out, x) => this.field.scale(out, scalar, x));
  }

  override addMultiple(sum: Residues, scalar: number, a: Residues): Residues {
    return this.compute([sum, a], (out, x, y) => this.field.add(out, x, scalar, y), sum);
  }

  override multiply(a: Residues, b: Residues): Residues {
    return this.compute([a, b], (out, x, y) => this.field.sumProducts(out, [[x, y]]));
  }

  override forward(data: Residues): Residues {
    return this.compute([data], (out, x) => this.ring.reorder(out, this.field.forward(x, x)), data);
  }

  override inverse(evaluations: Residues, factor = 1): Residues {
    const { field, ring } = this;
    return this.compute([evaluations], (out, x) =>
      field.scale(x, 1, field.inverse(out, ring.reorder(out, x), factor)),
    );
  }

  private compute(
    operands: readonly Residues[],
    operation: (out: Limb, ...operands: Limb[]) => Limb,
    result: Residues = new Int32Array(this.degree),
  ): Residues {
    const { arena } = this.ring;
    const [out, ...limbs] = [result, ...operands].map(() => arena.take());
    operands.forEach((residues, at) => arena.words(limbs[at]).set(residues));
    result.set(arena.words(operation(out, ...limbs)));
    arena.release([out, ...limbs]);
    return result;
  }
}

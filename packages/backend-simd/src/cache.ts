import type { PlaintextCache } from 'pepsi-psi/backend';
import type { Limb } from './kernel.js';
import type { Ring } from './ring.js';

/** A matrix as evaluations: for each prime, a limb for each row. */
export type Transformed = readonly (readonly Limb[])[];

/** A kernel has 4 GiB in all, and a query needs some of it. */
const MAX_BYTES = 3 * 2 ** 30;

/**
 * Transformed matrices, in a kernel that evaluators borrow.
 *
 * Nothing is evicted: every query goes through the same matrices in the same order, so keeping the
 * first ones that fit is as good as any policy, and evicting the oldest would never hit.
 */
export class MatrixCache implements PlaintextCache {
  private readonly matrices = new Map<number, Transformed>();
  private freeBytes: number;

  /** @param name - Names the ring's parameters. */
  constructor(
    readonly name: string,
    private owned: Ring | undefined,
    budgetBytes: number,
  ) {
    this.freeBytes = Math.min(budgetBytes, MAX_BYTES);
  }

  /** The ring that the matrices live in. */
  get ring(): Ring {
    if (this.owned === undefined) throw new Error('The cache has been disposed of.');
    return this.owned;
  }

  /** A matrix that is held, for the caller to free. */
  get(key: number): Transformed | undefined {
    return this.matrices.get(key)?.map((limbs) => this.ring.share(limbs));
  }

  /** Whether a matrix of so many limbs is held, or would be. */
  wants(key: number, limbs: number): boolean {
    return this.matrices.has(key) || limbs * this.ring.arena.limbBytes <= this.freeBytes;
  }

  /** Takes a share of a matrix that is not held yet, if it fits. */
  offer(key: number, matrix: Transformed): void {
    const limbs = matrix.length * matrix[0].length;
    if (!this.wants(key, limbs)) return;
    this.freeBytes -= limbs * this.ring.arena.limbBytes;
    this.matrices.set(
      key,
      matrix.map((rows) => this.ring.share(rows)),
    );
  }

  /** A WebAssembly memory cannot shrink, so the whole kernel is let go. */
  dispose(): void {
    this.matrices.clear();
    this.owned = undefined;
  }
}

import { PepsiError } from 'pepsi-psi/backend';
import { KERNEL } from './kernel.generated.js';

/** The address of N residues modulo one prime, in the kernel's memory. */
export type Limb = number;

/** The operations that both kernels have. `assembly/` documents them. */
export interface Operations {
  forward(out: Limb, input: Limb, scratch: Limb, n: number, roots: number, p: number): void;
  inverse(out: Limb, input: Limb, n: number, roots: number, p: number, factor: number): void;
  add(out: Limb, a: Limb, b: Limb, n: number, p: number): void;
  addConstant(out: Limb, a: Limb, constant: number, n: number, p: number): void;
  addMultiple(out: Limb, a: Limb, y: number, b: Limb, n: number, p: number): void;
  scale(out: Limb, x: number, a: Limb, n: number, p: number): void;
  weightedSum(out: Limb, terms: number, count: number, centred: 0 | 1, n: number, p: number): void;
  sumProducts(out: Limb, addend: Limb, pairs: number, count: number, n: number, p: number): void;
  interleave(
    operands: number,
    column: number,
    limbs: number,
    rows: number,
    columns: number,
    n: number,
    p: number,
  ): void;
  matrixProduct(
    limbs: number,
    operands: number,
    scratch: number,
    batches: number,
    rows: number,
    columns: number,
    n: number,
    p: number,
  ): void;
  interpolate(work: number, size: number, limbs: number, p: number): void;
  unrank(
    masks: number,
    state: number,
    binomials: number,
    rows: number,
    length: number,
    limbs: number,
    first: number,
    count: number,
    n: number,
  ): void;
  extractBit(out: Limb, words: Limb, bit: number, n: number): void;
}

/** The exports of `assembly/index.ts`. Those beyond the operations gain nothing from wider vectors. */
interface Exports extends Operations {
  readonly memory: WebAssembly.Memory;
  rootTableBytes(n: number): number;
  writeRoots(table: number, n: number, lanes: number, root: number, p: number): void;
  sampleUniform(
    out: Limb,
    seed: number,
    first: number,
    spare: number,
    limit: bigint,
    n: number,
    p: number,
  ): number;
  allBelow(words: number, bound: number, n: number): 0 | 1;
  allEqual(a: number, b: number, n: number): 0 | 1;
  gatherWords(out: Limb, words: number, order: number, n: number): void;
  gatherBytes(out: Limb, bytes: number, order: number, n: number): void;
}

/** A memory, and the arithmetic on it. */
export interface Kernel extends Exports {
  /** The lanes of a vector, which fix the order of evaluations. */
  readonly lanes: number;
  /** Adds pages to the memory. */
  grow(pages: number): void;
}

/** The widest prime that the kernel takes: its lazy values, up to 4p, must fit in 32 bits. */
export const MAX_PRIME_BITS = 30;

let compiled: Promise<WebAssembly.Module> | undefined;

/**
 * Compiles the kernel on first use, once for each thread.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`.
 */
export function compileKernel(): Promise<WebAssembly.Module> {
  compiled ??= WebAssembly.compile(Uint8Array.from(atob(KERNEL), (c) => c.charCodeAt(0))).catch(
    (cause: unknown) => {
      const message = 'This runtime lacks WebAssembly SIMD. Use the seal backend.';
      throw new PepsiError('BACKEND_UNAVAILABLE', message, { cause });
    },
  );
  return compiled;
}

/** The WebAssembly kernel, with a memory of its own. */
export async function createWasmKernel(): Promise<Kernel> {
  const exports = (await WebAssembly.instantiate(await compileKernel()))
    .exports as unknown as Exports;
  return { ...exports, lanes: 4, grow: (pages) => void exports.memory.grow(pages) };
}

import fc from 'fast-check';
import { onTestFinished, vi } from 'vitest';
import { availableKernels } from '../src/kernel-choice.js';

const available = await availableKernels();

/** Every kernel there is, each with the reason why it cannot run here, if it cannot. */
export const KERNELS = ['wasm', 'avx512', 'avx2', 'portable'].map((name) => ({
  name,
  missing: available.includes(name)
    ? undefined
    : available.length === 1
      ? 'the native kernel is not built: npm run build:native'
      : `this processor has no ${name}`,
}));

/** Has the backend use one kernel until the test ends, or skips the test. */
export function useKernel({ name, missing }, skip) {
  skip(missing !== undefined, missing);
  vi.stubEnv('PEPSI_KERNEL', name);
  onTestFinished(() => void vi.unstubAllEnvs());
}

/** Recipes for vectors of any length in [min, max]: all at one end, at both ends, or spread with some there. */
export const vectors = (min, max) =>
  fc.tuple(fc.constantFrom('spread', 'least', 'most', 'ends'), fc.nat()).map(
    ([kind, seed]) =>
      (length) =>
        Int32Array.from({ length }, (_, at) => {
          const mixed = Math.imul(seed + at, 0x9e3779b1);
          const word = Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 0;
          const ends = { least: min, most: max, ends: word & 256 ? min : max };
          return ends[kind] ?? [min, max, 0][(word >>> 8) % 16] ?? min + (word % (max - min + 1));
        }),
  );

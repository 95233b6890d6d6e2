import { IN_NODE, requireAddon, requireFrom } from '#backend';
import type { Kernel, Operations } from './kernel.js';

/** What `native/src/lib.rs` exports. */
export interface Addon {
  readonly Kernel: new (instructionSet: string) => NativeKernel;
  instructionSets(): string[];
}

type NativeKernel = { readonly lanes: number } & {
  readonly [Name in keyof Operations]: (memory: Uint32Array, ...rest: number[]) => void;
};

/** The same path leads there from this file and from its compiled copy. */
const ADDON_PATH = '../../../packages/backend-simd/native/pepsi-kernel.node';

let loading: Promise<Addon | undefined> | undefined;

/** The addon, if it has been built from these sources and for this machine. */
export function loadAddon(): Promise<Addon | undefined> {
  loading ??= (async () => {
    try {
      if (!IN_NODE) return undefined;
      return requireAddon<Addon>(await requireFrom(import.meta.url), ADDON_PATH);
    } catch {
      return undefined;
    }
  })();
  return loading;
}

const OPERATIONS = [
  'forward',
  'inverse',
  'add',
  'addConstant',
  'addMultiple',
  'scale',
  'weightedSum',
  'sumProducts',
  'interleave',
  'matrixProduct',
  'interpolate',
  'unrank',
  'extractBit',
] satisfies (keyof Operations)[];

/** A kernel whose operations are native, in the memory of a WebAssembly one. */
export function withNativeOperations(wasm: Kernel, addon: Addon, instructionSet: string): Kernel {
  const native = new addon.Kernel(instructionSet);
  const kernel: Kernel = {
    ...wasm,
    lanes: native.lanes,
    grow(pages) {
      wasm.grow(pages);
      bindOperations();
    },
  };
  /** A view of the memory is void once that has grown. */
  function bindOperations(): void {
    const memory = new Uint32Array(wasm.memory.buffer);
    for (const name of OPERATIONS) kernel[name] = native[name].bind(native, memory);
  }
  bindOperations();
  return kernel;
}

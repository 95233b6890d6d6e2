import { IN_NODE, requireFrom } from '#backend';
import type { Kernel, Operations } from './kernel.js';

/** What `native/src/lib.rs` exports. */
export interface Addon {
  readonly REVISION: number;
  readonly Kernel: new (instructionSet: string) => NativeKernel;
  instructionSets(): string[];
}

type NativeKernel = { readonly lanes: number } & {
  readonly [Name in keyof Operations]: (memory: Uint32Array, ...rest: number[]) => void;
};

/** The interface that this release expects. */
const REVISION = 1;
/** The same path leads there from this file and from its compiled copy. */
const ADDON_PATH = '../../../packages/backend-simd/native/pepsi-kernel.node';

let loading: Promise<Addon | undefined> | undefined;

/** The addon, if it has been built for this release and this machine. */
export function loadAddon(): Promise<Addon | undefined> {
  loading ??= (async () => {
    try {
      const addon = IN_NODE
        ? ((await requireFrom(import.meta.url))(ADDON_PATH) as Addon)
        : undefined;
      return addon?.REVISION === REVISION ? addon : undefined;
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

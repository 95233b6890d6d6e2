import { IN_NODE, requireFrom } from '#backend';
import type { Kernel, Operations } from './kernel.js';

/** What `native/src/lib.rs` exports. */
export interface Addon {
  readonly REVISION: number;
  readonly Kernel: new (instructionSet: string) => NativeKernel;
  instructionSets(): string[];
  preferHugePages(memory: Uint32Array): void;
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

/** A kernel whose operations are native, in the memory of a WebAssembly one. */
export function withNativeOperations(wasm: Kernel, addon: Addon, instructionSet: string): Kernel {
  const native = new addon.Kernel(instructionSet);
  let memory = new Uint32Array(wasm.memory.buffer);
  const bind =
    (name: keyof Operations) =>
    (...rest: number[]): void =>
      native[name](memory, ...rest);
  const operations: Operations = {
    forward: bind('forward'),
    inverse: bind('inverse'),
    add: bind('add'),
    addConstant: bind('addConstant'),
    addMultiple: bind('addMultiple'),
    scale: bind('scale'),
    weightedSum: bind('weightedSum'),
    sumProducts: bind('sumProducts'),
    interleave: bind('interleave'),
    matrixProduct: bind('matrixProduct'),
    unrankStep: bind('unrankStep'),
    extractBit: bind('extractBit'),
  };
  return {
    ...wasm,
    ...operations,
    lanes: native.lanes,
    grow(pages) {
      wasm.grow(pages);
      memory = new Uint32Array(wasm.memory.buffer);
      addon.preferHugePages(memory);
    },
  };
}

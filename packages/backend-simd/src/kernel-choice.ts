import { PepsiError } from 'pepsi-psi/backend';
import { IN_NODE } from '#backend';
import { createWasmKernel, type Kernel } from './kernel.js';
import { loadAddon, withNativeOperations } from './native.js';

/** `wasm`, or one of the native kernel's instruction sets. */
export type KernelName = (typeof KERNEL_NAMES)[number];
const KERNEL_NAMES = ['wasm', 'avx512', 'avx2', 'portable'] as const;

/** How to get the native kernel. */
export const BUILD_STEP =
  'Build the native kernel, which takes Rust: `npm run build:native` in a checkout, or ' +
  '`npm explore pepsi-psi -- npm run build:native` in a project that installed it.';

/** The kernels that can run here, the fastest first. */
export async function availableKernels(): Promise<KernelName[]> {
  const native = ((await loadAddon())?.instructionSets() ?? []) as KernelName[];
  // Without explicit vectors, the native code has been measured at under half WebAssembly's speed.
  const vectors = native.filter((name) => name !== 'portable');
  return [...vectors, 'wasm', ...native.slice(vectors.length)];
}

/**
 * The kernel that `PEPSI_KERNEL` asks for, or else the fastest.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`.
 */
export async function chooseKernel(): Promise<KernelName> {
  const wanted = IN_NODE ? process.env.PEPSI_KERNEL : undefined;
  if (wanted === 'wasm') return wanted;
  const available = await availableKernels();
  const found = available.find(
    (name) => !wanted || wanted === name || (wanted === 'native' && name !== 'wasm'),
  );
  if (found) return found;

  const known = ['native', ...KERNEL_NAMES];
  const fault = !known.includes(wanted!)
    ? `It must be one of ${known.join(', ')}.`
    : available.length > 1
      ? `This processor has ${available.join(', ')}.`
      : BUILD_STEP;
  throw new PepsiError(
    'BACKEND_UNAVAILABLE',
    `PEPSI_KERNEL is ${JSON.stringify(wanted)}. ${fault}`,
  );
}

/** One of the {@link availableKernels}, with a memory of its own. */
export async function createKernel(name: KernelName): Promise<Kernel> {
  const wasm = await createWasmKernel();
  return name === 'wasm' ? wasm : withNativeOperations(wasm, (await loadAddon())!, name);
}

import { createRequire } from 'node:module';
import { PepsiError } from 'pepsi-psi/core';
import { requireAddon } from '#backend';
import { splitRecords } from './records.js';
import { ELEMENT_BYTES, loadSuite, type Suite } from './suite.js';

/** The RFC's two functions that take the secret key, for inputs or elements that lie end to end. */
export interface Keyed {
  evaluate(secretKey: Uint8Array, inputs: Uint8Array, inputBytes: number): Uint8Array;
  /** It throws if an element is not valid, or is the identity. */
  blindEvaluate(secretKey: Uint8Array, blinded: Uint8Array): Uint8Array;
}

/** The same path leads there from this file and from its compiled copy. */
const ADDON_PATH = '../../../packages/oprf/native/pepsi-oprf.node';

/** The functions in native code, if the addon has been built from these sources, for this machine. */
export function nativeKeyed(): Keyed | undefined {
  try {
    return requireAddon<Keyed>(createRequire(import.meta.url), ADDON_PATH);
  } catch {
    return undefined;
  }
}

/** The functions in WebAssembly. */
export function wasmKeyed(suite: Suite): Keyed {
  return {
    evaluate: (secretKey, inputs, inputBytes) =>
      Buffer.concat(splitRecords(inputs, inputBytes).map((one) => suite.evaluate(secretKey, one))),
    blindEvaluate: (secretKey, blinded) =>
      Buffer.concat(
        splitRecords(blinded, ELEMENT_BYTES).map((one) => suite.blindEvaluate(secretKey, one)),
      ),
  };
}

/**
 * Those that `PEPSI_KERNEL` asks for, or else the fastest.
 *
 * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`.
 */
export async function loadKeyed(): Promise<Keyed> {
  const wanted = process.env.PEPSI_KERNEL;
  const native = wanted === 'wasm' ? undefined : nativeKeyed();
  if (native || wanted !== 'native') return native ?? wasmKeyed(await loadSuite());
  throw new PepsiError(
    'BACKEND_UNAVAILABLE',
    'PEPSI_KERNEL is "native", and the addon for the oblivious PRF is not built: npm run build:native.',
  );
}

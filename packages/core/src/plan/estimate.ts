import type { Offer } from 'pepsi-psi/backend';
import { serverBinLoad } from '../hashing/bounds.js';
import type { Layout } from './layouts.js';
import type { Estimate } from './plan.js';
import type { Sketch } from './sketch.js';

/** Making, sending and loading a key, by its size. */
const SECONDS_PER_KEY_BYTE = 2e-8;

/** Prices a candidate plan from its backend's table of costs. */
export function estimateCost(
  { binning, context, trace }: Layout,
  sketch: Sketch,
  offers: readonly Offer[],
  codeLength: number,
): Estimate {
  const { tables, slots, serverSize, labels, values } = context;
  // Dummy batches are skipped, so what counts is a table's likely fullest bin and not the bound.
  const likelyLoad = serverBinLoad(serverSize, binning.bins, Math.min(tables, 1.98) / 2);
  const batches = tables * Math.min(likelyLoad, binning.serverBinLoad);

  let serverSeconds = tables * codeLength * offers[0].costs.layers[0];
  sketch.circuits.forEach(({ layers, productsPerBatch, productsToFinish, rotations }, index) => {
    const { costs, sizes } = offers[index];
    // Like a product of ciphertexts, a rotation is mostly one key switch.
    const rotation = Math.max(...costs.layers);
    serverSeconds += sizes.publicKeys * SECONDS_PER_KEY_BYTE;
    serverSeconds += trace.circuits[index].inputs * costs.layers[0];
    for (let layer = 1; layer < layers.length; layer++) {
      const products = batches * (productsPerBatch.at(layer) ?? 0) + productsToFinish[layer];
      serverSeconds += products * costs.layers[layer] + rotations[layer] * rotation;
    }
  });
  for (const { circuit } of trace.outputs) serverSeconds += offers[circuit].costs.finalize;

  const { resident, publicKeys } = offers[0].sizes;
  const entryWords = Math.ceil(binning.effectiveBits / 32) + (labels || values.length ? 1 : 0);
  return {
    serverSeconds,
    threadBytes: (codeLength + tables * sketch.totals.length) * resident + 4 * publicKeys,
    tableBytes: batches * slots * entryWords * 4,
  };
}

import type { Costs, Offer } from 'pepsi-psi/backend';
import type { Packing } from '../circuit/packing.js';
import { serverBinLoad } from '../hashing/bounds.js';
import type { BinningChoice } from './binning.js';
import type { Layout } from './layouts.js';
import { SECONDS_PER_KEY_BYTE } from '../plan/cost.js';
import type { Estimate } from '../plan/plan.js';
import type { Sketch, Work } from './sketch.js';

/** Hashing an entry twice, and storing it. */
const SECONDS_PER_ENTRY = 1e-7;

/** Prices a candidate plan from its backend's table of costs. */
export function estimateCost(
  { binning, context, trace }: Layout & { readonly binning: BinningChoice },
  sketch: Sketch,
  offers: readonly Offer[],
  packing: Packing,
): Estimate {
  const { tables, slots, serverSize, labels, values } = context;
  // Dummy batches are skipped, so what counts is a table's likely fullest bin and not the bound.
  const likelyLoad = serverBinLoad(serverSize, binning, Math.min(tables, 1.98) / 2);
  const batches = tables * Math.min(likelyLoad, binning.serverBinLoad);

  let serverSeconds = tables * packing.periods.length * offers[0].costs.layers[0];
  sketch.circuits.forEach(({ perTable, perBatch, toFinish }, index) => {
    const { costs, sizes } = offers[index];
    serverSeconds += sizes.publicKeys * SECONDS_PER_KEY_BYTE;
    serverSeconds += trace.circuits[index].inputs * costs.layers[0];
    serverSeconds += tables * secondsOf(perTable, costs) + batches * secondsOf(perBatch, costs);
    serverSeconds += secondsOf(toFinish, costs);
  });
  for (const { circuit } of trace.outputs) serverSeconds += offers[circuit].costs.finalize;

  const { resident, publicKeys } = offers[0].sizes;
  const entryWords = Math.ceil(binning.effectiveBits / 32) + (labels || values.length ? 1 : 0);
  return {
    serverSeconds,
    preparationSeconds: binning.hashCount * serverSize * SECONDS_PER_ENTRY,
    threadBytes:
      (packing.operandCount + trace.clientBits.length + tables * sketch.totals.length) * resident +
      4 * publicKeys,
    tableBytes: batches * slots * entryWords * 4,
  };
}

function secondsOf({ products, rotations }: Work, costs: Costs): number {
  // Like a product of ciphertexts, a rotation is mostly one key switch.
  const rotation = (layer: number): number => costs.rotations?.[layer] ?? Math.max(...costs.layers);
  return products.reduce(
    (sum, count, layer) => sum + count * costs.layers[layer] + rotations[layer] * rotation(layer),
    0,
  );
}

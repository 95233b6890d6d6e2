/*
 * The paper's matcher. Each id becomes a codeword of constant weight (`codebook.ts`). The server takes
 * the overlap of the client's encrypted codewords with its own (`matching.ts`), and turns that into an
 * encrypted 0 or 1 (`equality.ts`), from which any function can go on (`evaluation.ts`).
 */
import { hexToBytes } from '@noble/hashes/utils.js';
import type { Usage } from 'pepsi-psi/backend';
import { shiftsOf } from '../circuit/rotation-routes.js';
import { binShape } from '../hashing/bin-shape.js';
import { buildClientTable } from '../hashing/client-table.js';
import type { Binning } from '../hashing/hasher.js';
import type { Matcher } from '../plan/matcher.js';
import type { Plan } from '../plan/plan.js';
import { Batches } from './batches.js';
import { Codebook } from './codebook.js';
import { CodewordMatching, type CodewordCircuit } from './evaluation.js';
import { ServerTable } from './server-table.js';

/** The part of a plan that the hash functions depend on. */
export function binningOf(plan: Plan): Binning {
  const { ids, slots, rows, effectiveBits, evenSegments, seed } = plan;
  return {
    ...binShape(plan),
    evenSegments,
    ids,
    slots,
    rows,
    effectiveBits,
    seed: hexToBytes(seed),
  };
}

/** The constant-weight matcher for one plan. */
export function constantWeightMatcher(circuit: CodewordCircuit, totals: readonly Usage[]): Matcher {
  const { plan, packing } = circuit;
  const { serverBinLoad, effectiveBits, hammingWeight, codeLength, equality, slots } = plan;
  const rotationKeys = shiftsOf(plan.configurations[0].needs.rotations);
  // The planner makes hundreds of matchers, and uses one.
  let binning: Binning | undefined;

  return {
    pins: {
      ...{ serverBinLoad, effectiveBits, hammingWeight, codeLength, equality },
      ...(plan.formatVersion > 1 && { rotationKeys }),
      ...(plan.formatVersion > 2 && { evenSegments: plan.evenSegments === true }),
    },
    inputsPerTable: packing.periods.length,
    inputsAtOnce: packing.periods.length,
    totals,
    guesses: plan.bins,
    tableMemory: (part, budgetBytes) => Math.min(part * plan.estimate.tableBytes, budgetBytes),

    place(ids, outputs) {
      const { items, column } = buildClientTable(ids, (binning ??= binningOf(plan)), outputs);
      const plaintexts = (table: number): Uint32Array[] => {
        const codebook = new Codebook(codeLength, hammingWeight, slots / plan.segments);
        return packing.spread(codebook.encode(column(table)));
      };
      return { items, plaintexts };
    },

    decode: (fn, outputs, context) => fn.decode(outputs, context),

    async openTable({ set, ...source }) {
      const options = { ...source, binning: binningOf(plan), slots, binLoad: serverBinLoad };
      const table = new ServerTable(set, options);
      const codebook = new Codebook(codeLength, hammingWeight, slots);
      return {
        table,
        begin: (workspace) =>
          new CodewordMatching(circuit, new Batches(circuit, table, codebook), workspace),
      };
    },
  };
}

import type { Plan } from '../plan/plan.js';
import { stripBytesFor } from './bins.js';
import { sliceBytes } from './circuit.js';
import type { Shape } from './shape.js';
import { FEWEST_SLICES } from './table.js';

/**
 * About the most that one thread takes for a part of the batches. It holds whole slices, of which
 * other threads may have copies, and a strip of the set's entries while it interpolates them.
 */
export function tableMemory(plan: Plan, shape: Shape, part: number, budgetBytes: number): number {
  const { tableBytes } = plan.estimate;
  const least = FEWEST_SLICES * sliceBytes(shape);
  const slices = Math.min(tableBytes, part * tableBytes + least, Math.max(budgetBytes, least));
  // A strip has the bins of one hash function, and its entries are about as large as the table's.
  return slices + Math.min(stripBytesFor(budgetBytes), (2 * tableBytes) / plan.hashCount);
}

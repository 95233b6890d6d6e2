// The paper's Algorithm 2, for one table. The planner runs these same steps on dummies to find the
// layers of the circuit.
import type { BitMatrix } from 'pepsi-psi/backend';
import { isEqual, type Equality } from './equality.js';
import type { Machine, Value } from '../circuit/machine.js';

/**
 * Once for each batch: whether, in each slot, the client's codeword is that of the server's entry.
 *
 * @param clientBits - Unpacked, so that every slot has all the bits of its bin.
 * @param serverBits - The batch's codewords, in the order that each slot has the client's bits in.
 */
export function matchBatch(
  machine: Machine,
  clientBits: readonly Value[],
  serverBits: BitMatrix,
  equality: Equality,
): Value {
  const overlap = machine.dotProduct(clientBits, serverBits);
  return isEqual(machine, overlap, equality);
}

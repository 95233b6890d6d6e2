// The paper's Algorithm 2, for one table. The planner runs these same steps on dummies to find the
// layers of the circuit.
import type { BitMatrix } from 'pepsi-psi/backend';
import type { Packing } from '../code/packing.js';
import { isEqual, type Equality } from './equality.js';
import type { Machine, Value } from './machine.js';

/**
 * Once for each table: from the client's packed ciphertexts to the bits of its codewords, so that
 * every slot has all the bits of its bin.
 */
export function unpackBits(machine: Machine, packed: readonly Value[], packing: Packing): Value[] {
  return packed.flatMap((ciphertext, index) => {
    const shifts = [ciphertext];
    while (shifts.length < packing.periods[index]) {
      shifts.push(machine.rotate(shifts[shifts.length - 1], packing.segments.width));
    }
    return shifts;
  });
}

/**
 * Once for each batch: whether, in each slot, the client's codeword is that of the server's entry.
 *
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

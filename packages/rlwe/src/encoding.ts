import type { Slots } from 'pepsi-psi/backend';
import { slotOrder } from './galois.js';
import { permute, type Residues } from './hybrid/prime-ring.js';
import { Memo } from './memo.js';
import type { Setup } from './setup.js';

const orders = new Memo<Uint16Array>(4);

/** The polynomial with these values in its slots, as coefficients of at most t/2 in size. */
export function encodeSlots(setup: Setup, slots: ArrayLike<number>): Int32Array {
  const plain = setup.ringOf(setup.plaintextModulus);
  return plain.center(plain.inverse(permute(slots, orderOf(setup))));
}

/** The slots of a polynomial modulo t, whose coefficients are used up. */
export function decodeSlots(setup: Setup, coefficients: Residues): Slots {
  const values = setup.ringOf(setup.plaintextModulus).forward(coefficients);
  const [order, slots] = [orderOf(setup), new Uint32Array(setup.degree)];
  for (let at = 0; at < order.length; at++) slots[order[at]] = values[at];
  return slots;
}

function orderOf({ degree }: Setup): Uint16Array {
  return orders.get(String(degree), () => slotOrder(degree));
}

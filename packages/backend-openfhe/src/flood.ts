import type { Slots, SlotSpace } from 'pepsi-psi/backend';
import { randomWords } from '#rlwe';
import { scoped, type Raw } from './bindings.js';
import type { Lease } from './runtime.js';

/** Exactly uniform slots, by rejection. */
export function uniformSlots({ slots, plaintextModulus }: SlotSpace): Slots {
  const limit = 2 ** 32 - (2 ** 32 % plaintextModulus);
  const result = new Uint32Array(slots);
  for (let filled = 0; filled < slots;) {
    for (const word of randomWords(slots - filled)) {
      if (word < limit) result[filled++] = word % plaintextModulus;
    }
  }
  return result;
}

/**
 * Makes ciphertexts of zero whose noise has independent coefficients, uniform in [0, t^digits).
 *
 * The bindings have no call for that, and no way to transform a polynomial of ours. But packing is
 * a bijection, so uniform slots are a polynomial with uniform coefficients in [0, t): one digit in
 * base t. Its product with the pair (1, 0) is a ciphertext, and Horner's rule joins the digits.
 */
export class Flood {
  private readonly one: Raw;

  constructor(
    private readonly lease: Lease,
    tag: string,
    readonly level: number,
    private readonly digits: number,
  ) {
    const { residues } = lease.ring;
    // OpenFHE keeps polynomials as their values, and those of the constant 1 are all 1.
    const ones = new Uint8Array(new BigUint64Array(residues.degree).fill(1n).buffer);
    const wire = new Uint8Array(2 * level * residues.runBytes);
    for (let run = 0; run < level; run++) residues.write(wire, run, level, ones);
    this.one = lease.codec.readCiphertext(wire, level, tag);
  }

  sample(): Raw {
    const { ring } = this.lease;
    return scoped((temporary) => {
      const digit = (): Raw => {
        const plaintext = temporary(ring.encode(uniformSlots(ring.space), this.level));
        return temporary(ring.context.EvalMultCipherPlaintext(this.one, plaintext));
      };
      const shift = (a: Raw): Raw => temporary(ring.scale(a, ring.space.plaintextModulus));
      let noise = digit();
      for (let place = 1; place < this.digits; place++) {
        noise = temporary(ring.context.EvalAddCipherCipher(shift(noise), digit()));
      }
      // In BGV the lowest digit is the plaintext.
      return (ring.parameters.scheme === 'bgv' ? shift(noise) : noise).clone();
    });
  }

  dispose(): void {
    this.one.delete();
  }
}

import { PepsiError, type Slots } from 'pepsi-psi/backend';
import type { Context } from './definition.js';

/**
 * For each slot, an unsigned integer that may be too wide for it. It travels as several plaintexts,
 * its limbs, of floor(log2 t) bits each, the lowest first.
 *
 * Limbs have no room for carries: a function may select among wide integers, but not add them.
 *
 * @example
 * ```ts
 * import { WideSlots } from 'pepsi-psi/core';
 *
 * const space = { slots: 4, plaintextModulus: 65537 };
 * const wide = new WideSlots(space, 40);
 * wide.set(2, 1_000_000_000_000n);
 * const limbs = wide.toLimbs();
 * console.log(limbs.length); // 3
 * console.log(WideSlots.fromLimbs(space, 40, limbs.values()).get(2)); // 1000000000000n
 * ```
 */
export class WideSlots {
  /** The width of each integer. Any higher bits in its words are ignored. */
  readonly bits: number;
  /** The words of one slot. */
  readonly stride: number;
  /** The integers, slot after slot, as little-endian words. They start as zeros. */
  readonly words: Uint32Array;
  private readonly slots: number;
  private readonly limbBits: number;

  /** @param space - Any step's context. */
  constructor(space: Pick<Context<unknown>, 'slots' | 'plaintextModulus'>, bits: number) {
    this.bits = bits;
    this.stride = Math.ceil(bits / 32);
    this.words = new Uint32Array(space.slots * this.stride);
    this.slots = space.slots;
    this.limbBits = WideSlots.bitsFor(space.plaintextModulus) - 1;
  }

  /** How many limbs an integer of this width takes. */
  static limbCount(space: Pick<Context<unknown>, 'plaintextModulus'>, bits: number): number {
    return Math.ceil(bits / (WideSlots.bitsFor(space.plaintextModulus) - 1));
  }

  /** The width that holds every integer from 0 to `most`. */
  static bitsFor(most: number | bigint): number {
    return most.toString(2).length;
  }

  /**
   * Joins decrypted limbs.
   *
   * @param limbs - Such as `outputs.values()`. As many are taken as the width needs, so that the next
   * call goes on from there.
   * @throws {@link PepsiError} `MALFORMED_MESSAGE` if they are not what {@link toLimbs} makes.
   */
  static fromLimbs(
    space: Pick<Context<unknown>, 'slots' | 'plaintextModulus'>,
    bits: number,
    limbs: Iterator<Slots, undefined>,
  ): WideSlots {
    const wide = new WideSlots(space, bits);
    const { words, stride, slots } = wide;
    for (const { word, shift, width } of wide.layout()) {
      const limb = limbs.next().value;
      if (!limb?.every((value) => value >>> width === 0)) {
        throw new PepsiError('MALFORMED_MESSAGE', 'The response has a limb that is out of range.');
      }
      for (let slot = 0, at = word; slot < slots; slot++, at += stride) {
        words[at] |= limb[slot] << shift;
        if (shift + width > 32) words[at + 1] |= limb[slot] >>> (32 - shift);
      }
    }
    return wide;
  }

  /** Cuts the integers into new plaintexts. */
  toLimbs(): Slots[] {
    return this.layout().map(({ word, shift, width }) =>
      cutLimb(this.words.subarray(word), this.stride, this.slots, shift, width),
    );
  }

  /** One slot's integer. Too slow for a batch step, which should use {@link words}. */
  get(slot: number): bigint {
    let value = 0n;
    for (let word = this.stride - 1; word >= 0; word--) {
      value = (value << 32n) | BigInt(this.words[slot * this.stride + word]);
    }
    return BigInt.asUintN(this.bits, value);
  }

  /** Sets one slot's integer, modulo 2^bits. Too slow for a batch step. */
  set(slot: number, value: bigint): void {
    for (let word = 0; word < this.stride; word++, value >>= 32n) {
      this.words[slot * this.stride + word] = Number(BigInt.asUintN(32, value));
    }
  }

  /** Where each limb lies within a slot's words. */
  private layout(): { word: number; shift: number; width: number }[] {
    const { bits, limbBits } = this;
    return Array.from({ length: Math.ceil(bits / limbBits) }, (_, limb) => {
      const start = limb * limbBits;
      return { word: start >>> 5, shift: start & 31, width: Math.min(limbBits, bits - start) };
    });
  }
}

/** `width` bits from bit `shift` on, of every `stride`-th word and perhaps the one after it. */
function cutLimb(
  words: Uint32Array,
  stride: number,
  slots: number,
  shift: number,
  width: number,
): Slots {
  const limb = new Uint32Array(slots);
  const mask = (1 << width) - 1;
  for (let slot = 0, at = 0; slot < slots; slot++, at += stride) {
    limb[slot] = (words[at] >>> shift) & mask;
  }
  if (shift + width <= 32) return limb;
  for (let slot = 0, at = 1; slot < slots; slot++, at += stride) {
    limb[slot] |= (words[at] << (32 - shift)) & mask;
  }
  return limb;
}

/*
 * How digits of one base B, for each of the client's ids, share ciphertexts.
 *
 * A digit is sent as B − 1 bits, of which bit v says that it is v; the last value is what remains. As
 * with codewords, a ciphertext holds g bits of each bin, one in each segment, and its shifts bring
 * each to every segment. The client knows the one slot in which its id can match, so it starts at
 * that slot's segment, and there shift r of ciphertext c is bit c·g + r.
 *
 * The bin's other slots see the bits in other orders, and must pass the codeword check too. So bit v of
 * digit d has the place v·stride + d, with a stride that divides g or that g divides. Places a stride
 * apart then belong to one digit in every slot, and at most one of them is set.
 */
import {
  addAll,
  type BatchContext,
  type ClientItem,
  type Context,
  type Encrypted,
  type Slots,
} from 'pepsi-psi/core';
import { not } from './arithmetic.js';

const upToPowerOfTwo = (count: number): number => 2 ** Math.ceil(Math.log2(count));

/** Some digits of one base, within one table. */
export class DigitBlock {
  /** For each ciphertext, its number of shifts. The bits of the last may repeat with a shorter period. */
  readonly periods: readonly number[];
  private readonly stride: number;
  /** The slots of one segment in one row. */
  private readonly width: number;

  constructor(
    private readonly space: Context<unknown>,
    readonly base: number,
    private readonly count: number,
  ) {
    const { slots, rows, segments: g } = space;
    this.width = slots / rows / g;
    this.stride = count <= g ? upToPowerOfTwo(count) : g * Math.ceil(count / g);
    const places = (base - 1) * this.stride;
    this.periods = Array.from({ length: Math.ceil(places / g) }, (_, ciphertext) =>
      Math.min(g, upToPowerOfTwo(places - ciphertext * g)),
    );
  }

  /** Client: sets one digit of one id in the block's plaintexts, which start as zeros. */
  write(plaintexts: readonly Slots[], { slot }: ClientItem, digit: number, value: number): void {
    if (value === this.base - 1) return;
    const { segments: g } = this.space;
    const rowLength = g * this.width;
    const place = value * this.stride + digit;
    const ciphertext = Math.floor(place / g);
    for (let shift = place % g; shift < g; shift += this.periods[ciphertext]) {
      const column = (slot + shift * this.width) % rowLength;
      plaintexts[ciphertext][slot - (slot % rowLength) + column] = 1;
    }
  }

  /** Server: for each digit in turn, B vectors, of which vector v is 1 where the digit is v. */
  unpack(context: BatchContext<unknown>, firstInput: number): Encrypted[] {
    const { circuit } = context;
    const bits = this.periods.flatMap((period, ciphertext) => {
      const shifts = [circuit.input(firstInput + ciphertext)];
      while (shifts.length < period) shifts.push(circuit.rotate(shifts.at(-1)!, this.width));
      return shifts;
    });
    return Array.from({ length: this.count }, (_, digit) => {
      const sent = Array.from({ length: this.base - 1 }, (_, v) => bits[v * this.stride + digit]);
      return [...sent, not(context, addAll(circuit, sent))];
    }).flat();
  }
}

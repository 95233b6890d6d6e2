/*
 * The equality operator is right only for codewords. Given anything else it is some polynomial of the
 * server's bits, and a request of all ones matches every entry. So the server checks each slot under
 * encryption, and buries the totals of those that fail.
 *
 * A slot with bits x_j and weight w has the faults x_j · (x_j − 1) and w · (w − h). Modulo a prime
 * t > ℓ they are all zero exactly for a codeword or an empty bin. A few random combinations z of the
 * faults stand for them all. Each total then gains every z times a fresh uniform plaintext, which is
 * nothing in a sound slot and a one-time pad in any other. The bits of a function's own input have
 * faults of the first kind, which join the same combinations.
 *
 * This takes no layer of its own from a weight of 3 up, or of 5 before format version 3: it runs beside
 * the equality operator.
 */
import type { Slots } from 'pepsi-psi/backend';
import { DISCOUNT_PER_LAYER } from '#backend';
import type { Machine, Value } from '../circuit/machine.js';
import type { Move } from '../circuit/moves.js';

/** A slot that is not sound passes with probability at most 2^-SOUNDNESS_BITS. */
export const SOUNDNESS_BITS = 40;
/** Layers of products: one for the faults, one to absorb their scalars, and one for the pads. */
const USUAL_DEPTH = 3;

/** What fixes the check. */
export interface CodewordCheck {
  readonly hammingWeight: number;
  /** The layers of products that it passes through. */
  readonly depth: number;
  /** Scalars are uniform from −scalarBound to scalarBound. */
  readonly scalarBound: number;
  /** How many combinations are made. */
  readonly rounds: number;
  /** Where the batch step takes a slot's match, and so where its faults must go. */
  readonly moves: readonly Move[];
}

/** What the check covers in one table. */
export interface CheckedBits {
  readonly codewords: readonly Value[];
  /** What the function asked for as `clientBits`. */
  readonly inputs: readonly Value[];
}

/** The chance that a slot which is not sound passes: each combination vanishes for one scalar at most. */
export function chanceOfPassing({ scalarBound, rounds }: CodewordCheck): number {
  return (2 * scalarBound + 1) ** -rounds;
}

/** Takes the largest scalars whose noise the equality operator's layers absorb, and so the fewest rounds. */
export function designCheck(given: {
  readonly hammingWeight: number;
  readonly equalityDepth: number;
  readonly bitCount: number;
  readonly plaintextModulus: number;
  readonly moves: readonly Move[];
  readonly formatVersion: number;
}): CodewordCheck {
  const { hammingWeight, equalityDepth, bitCount, plaintextModulus, moves } = given;
  // A whole layer costs far more noise than the scalars do. So where the equality operator has none to
  // absorb them, version 3 leaves them as weight in the faults' own layer.
  const depth = Math.max(equalityDepth, USUAL_DEPTH - Number(given.formatVersion >= 3));
  const room = DISCOUNT_PER_LAYER ** (Math.max(depth, USUAL_DEPTH) - 2);
  const absorbed = room / ((moves.length + 1) * (bitCount + 2));
  const scalarBound = Math.max(1, Math.floor(Math.min(absorbed, plaintextModulus / 2)));
  // Version 3 leaves half of the bound for the chance that a gate opens on uniform totals.
  const bits = SOUNDNESS_BITS + Number(given.formatVersion >= 3);
  const rounds = Math.ceil(bits / Math.log2(2 * scalarBound + 1));
  return { hammingWeight, depth, scalarBound, rounds, moves };
}

/**
 * Once for each table: random combinations of its faults, one for each round. They are kept.
 *
 * @param drawScalar - Gives a fresh secret scalar within the check's bound.
 */
export function combineFaults(
  machine: Machine,
  bits: CheckedBits,
  check: CodewordCheck,
  drawScalar: () => number,
): Value[] {
  // For each round, a sum for the slot itself and one for each move, with scalars of its own.
  const places = check.moves.length + 1;
  const sums = Array.from({ length: check.rounds }, () => new Array<Value>(places));
  for (const fault of faultsOf(machine, bits, check.hammingWeight)) {
    machine.keep(fault);
    for (const round of sums) {
      for (let place = 0; place < places; place++) {
        round[place] = grow(machine, round[place], machine.multiplyScalar(fault, drawScalar()));
      }
    }
    machine.discard(fault);
  }

  // A heavy value counts for little in a later layer, and adding it to a zero there takes it along.
  let deep = bits.codewords[0];
  for (let layer = 1; layer < check.depth; layer++) deep = machine.multiply(deep, deep);
  const zero = machine.multiplyScalar(deep, 0);
  const combinations = sums.map((round) => {
    const own = round.map((sum) => machine.release(sum));
    return machine.add(zero, gather(machine, own, check.moves));
  });
  return combinations.map((combination) => machine.keep(combination));
}

/**
 * A combination times a uniform plaintext. The circuit may have no layer of plaintext products left,
 * so the plaintext goes in as a ciphertext without noise.
 */
export function padOf(machine: Machine, combination: Value, uniform: Slots): Value {
  const factor = machine.addPlain(machine.multiplyScalar(combination, 0), uniform);
  return machine.multiply(combination, factor);
}

function* faultsOf(machine: Machine, bits: CheckedBits, h: number): Generator<Value> {
  const zeroOr = (x: Value, root: number): Value =>
    machine.multiply(x, machine.addScalar(x, -root), true);
  // In the layer of the dot product, a sum of all the bits weighs less than one overlap.
  const nothing = (): Slots => new Uint32Array(machine.space.slots);
  const zero = machine.keep(
    machine.multiplyScalar(machine.multiplyPlain(bits.codewords[0], nothing), 0),
  );
  let weight: Value | undefined;
  for (const clientBit of bits.codewords) {
    const bit = machine.add(zero, clientBit);
    const fault = zeroOr(bit, 1);
    weight = grow(machine, weight, bit);
    yield fault;
  }
  for (const bit of bits.inputs) yield zeroOr(machine.add(zero, bit), 1);
  machine.discard(zero);
  yield zeroOr(machine.release(weight!), h);
}

/** Adds a term to a kept sum at once, so that the terms are never all in memory. */
function grow(machine: Machine, sum: Value | undefined, term: Value): Value {
  return machine.keep(sum ? machine.add(machine.release(sum), term) : term);
}

/** The total of the sums, each after its move, by Horner's rule. */
function gather(machine: Machine, sums: Value[], moves: readonly Move[]): Value {
  for (let place = moves.length; place > 0; place--) {
    const { after, rotation } = moves[place - 1];
    sums[after] = machine.add(sums[after], machine.rotate(sums[place], rotation));
  }
  return sums[0];
}

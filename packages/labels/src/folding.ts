/*
 * A client's bin has g slots, and its id matches in one of them. So g limbs of a label can share a
 * ciphertext: limb j of each g moves j segments down from the match, around the row.
 *
 * Moving a limb's total takes one rotation in all, but every limb then needs a running total of its
 * own. For long labels, each batch therefore makes the first few of those moves, on the indicator.
 */
import type { BatchContext, Circuit, Context, Encrypted, Slots } from 'pepsi-psi/core';

/** The running totals that a table should not exceed. Each takes up to a megabyte on each thread. */
const MAX_TOTALS = 128;

/** How many limbs share a running total: a power of two, and at most g. */
function limbsPerTotal({ segments }: Context<unknown>, limbCount: number): number {
  return Math.min(segments, 2 ** Math.max(0, Math.ceil(Math.log2(limbCount / MAX_TOTALS))));
}

/** One batch's terms: the indicator times each limb, several of them to a term. */
export function selectLimbs(
  context: BatchContext<unknown>,
  limbCount: number,
  limbAt: (index: number) => Slots,
): Encrypted[] {
  const { circuit } = context;
  const [share, width] = [limbsPerTotal(context, limbCount), widthOf(context)];
  const matches = [context.match];
  while (matches.length < share) matches.push(circuit.rotate(matches[matches.length - 1], width));

  const terms: Encrypted[] = [];
  for (let index = 0; index < limbCount; index++) {
    const move = index % share;
    const product = circuit.multiplyPlain(matches[move], () =>
      shifted(context, limbAt(index), move * width),
    );
    terms.push(move === 0 ? product : circuit.add(terms.pop()!, product));
  }
  return terms;
}

/** One table's outputs: its totals, moved the rest of the way by Horner's rule. */
export function foldTotals(
  context: Context<unknown> & { readonly circuit: Circuit },
  totals: readonly Encrypted[],
  limbCount: number,
): Encrypted[] {
  const { circuit, segments } = context;
  const share = limbsPerTotal(context, limbCount);
  const perOutput = segments / share;
  return Array.from({ length: Math.ceil(totals.length / perOutput) }, (_, output) =>
    totals
      .slice(output * perOutput, (output + 1) * perOutput)
      .reduceRight((later, total) =>
        circuit.add(total, circuit.rotate(later, share * widthOf(context))),
      ),
  );
}

/**
 * Undoes the moves in one table's outputs.
 *
 * @returns For each limb, its value for each of the given slots.
 */
export function unfoldLimbs(
  context: Context<unknown>,
  outputs: readonly Slots[],
  slots: readonly number[],
  limbCount: number,
): Slots[] {
  const { segments } = context;
  const rowLength = context.slots / context.rows;
  return Array.from({ length: limbCount }, (_, limb) => {
    const output = outputs[Math.floor(limb / segments)];
    const forward = rowLength - (limb % segments) * widthOf(context);
    return Uint32Array.from(
      slots,
      (slot) => output[slot - (slot % rowLength) + ((slot + forward) % rowLength)],
    );
  });
}

/** The shift that moves every bin by one segment. */
function widthOf({ slots, rows, segments }: Context<unknown>): number {
  return slots / rows / segments;
}

/** A plaintext, rotated as a ciphertext would be. */
function shifted({ slots, rows }: Context<unknown>, plain: Slots, shift: number): Slots {
  if (shift === 0) return plain;
  const rowLength = slots / rows;
  const moved = new Uint32Array(slots);
  for (let start = 0; start < slots; start += rowLength) {
    moved.set(plain.subarray(start + shift, start + rowLength), start);
    moved.set(plain.subarray(start, start + shift), start + rowLength - shift);
  }
  return moved;
}

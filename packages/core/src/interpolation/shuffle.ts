/*
 * Any permutation of the client's bins, under encryption.
 *
 * A row of slots has w bins, again and again. A bin that moves δ places down its row is picked by the
 * 0/1 plaintext of diagonal δ, and rotated by δ. With δ = b + B·j, the B baby rotations are made first,
 * and the giant ones last, by Horner's rule. Bins that change their row have diagonals of their own, and
 * so has each pair of tables. All g slots of a bin move together, though they may change segments.
 */
import type { Matrix, Rotation, Slots } from 'pepsi-psi/backend';
import type { Machine, Value } from '../circuit/machine.js';
import { Segments, type Segmentation } from '../hashing/segments.js';

/** So many ciphertexts share each plaintext. More would only take memory. */
const LISTS_AT_ONCE = 12;
/** So many diagonals' worth of giant steps are multiplied in one pass over the ciphertexts. */
const STEPS_AT_ONCE = 8;

/** How a shuffle is cut up. */
export interface ShuffleSteps {
  /** B. */
  readonly babies: number;
  readonly giants: number;
  /** The rotations before the products with plaintexts, and after. */
  readonly before: readonly Rotation[];
  readonly after: readonly Rotation[];
}

/** The steps that make the fewest rotations. Those after the products are the cheaper kind. */
export function shuffleSteps({ slots, rows, segments }: Segmentation): ShuffleSteps {
  const width = slots / rows / segments;
  const babies = Math.min(width, 2 ** Math.floor(Math.log2(rows * width) / 2));
  const giants = width / babies;
  const after: Rotation[] = [
    ...(giants > 1 ? [babies] : []),
    ...(rows === 2 ? ['swapRows' as const] : []),
  ];
  return { babies, giants, before: babies > 1 ? [1] : [], after };
}

/**
 * Moves each bin to its place, in several ciphertexts of every table alike.
 *
 * @param tables - For each table, equally many ciphertexts. They are used up.
 * @param places - For each bin of all tables, where it goes.
 */
export function permuteBins(
  machine: Machine,
  segmentation: Segmentation,
  tables: Matrix<Value>,
  places: Int32Array,
): Value[][] {
  const steps = shuffleSteps(segmentation);
  const diagonal = diagonalsOf(segmentation, steps, tables.length, places);
  const results = tables.map((): Value[] => []);

  for (let first = 0; first < tables[0].length; first += LISTS_AT_ONCE) {
    const vectors = tables[0]
      .slice(first, first + LISTS_AT_ONCE)
      .map((_, at) =>
        tables
          .flatMap((table) => machine.rotations(table[first + at], 1, steps.babies))
          .map((value) => machine.keep(value)),
      );
    results.forEach((result, table) => {
      const [staying, changing] = Array.from({ length: segmentation.rows }, (_, swap) =>
        sumGiantSteps(machine, vectors, steps, (giant) => diagonal(table, swap, giant)),
      );
      const sums = staying.map((sum, at) =>
        changing ? machine.add(sum, machine.rotate(changing[at], 'swapRows')) : sum,
      );
      result.push(...sums.map((sum) => machine.keep(sum)));
    });
    for (const value of vectors.flat()) machine.discard(value);
  }
  return results.map((result) => result.map((value) => machine.release(value)));
}

/** For each vector, the sum over j of its dot product with `rowOf(j)`, rotated by B·j. */
function sumGiantSteps(
  machine: Machine,
  vectors: Matrix<Value>,
  { babies, giants }: ShuffleSteps,
  rowOf: (giant: number) => Slots[],
): Value[] {
  let sums: Value[] | undefined;
  for (let end = giants; end > 0; end -= STEPS_AT_ONCE) {
    const rows = Array.from({ length: Math.min(end, STEPS_AT_ONCE) }, (_, at) =>
      rowOf(end - 1 - at),
    );
    for (const terms of machine.dotProducts(vectors, rows)) {
      sums = terms.map((term, at) =>
        sums ? machine.add(term, machine.rotate(sums[at], babies)) : term,
      );
    }
    // Computed now, so that the terms of one pass are gone before the next.
    for (const sum of sums!) machine.release(machine.keep(sum));
  }
  return sums!;
}

/**
 * The plaintexts of one giant step into one table, for the bins that change their row or those that do
 * not: one for each baby step of each table.
 */
function diagonalsOf(
  segmentation: Segmentation,
  { babies }: ShuffleSteps,
  tables: number,
  places: Int32Array,
): (table: number, swap: number, giant: number) => Slots[] {
  const { slots, rows } = segmentation;
  const segments = new Segments(segmentation);
  const { width } = segments;
  const locate = (bin: number): [table: number, row: number, position: number] => [
    Math.floor(bin / (rows * width)),
    Math.floor(bin / width) % rows,
    bin % width,
  ];

  const moves = new Map<string, [plaintext: number, bin: number][]>();
  places.forEach((place, bin) => {
    const [[table, row, position], [toTable, toRow, toPosition]] = [locate(bin), locate(place)];
    const distance = (position - toPosition + width) % width;
    const [giant, baby] = [Math.floor(distance / babies), distance % babies];
    const key = [toTable, row ^ toRow, giant].join();
    if (!moves.has(key)) moves.set(key, []);
    moves
      .get(key)!
      .push([table * babies + baby, row * width + ((position - baby + width) % width)]);
  });

  return (...key) => {
    const plaintexts = Array.from({ length: tables * babies }, () => new Uint32Array(slots));
    for (const [plaintext, bin] of moves.get(key.join()) ?? []) {
      for (let segment = 0; segment < segments.count; segment++) {
        plaintexts[plaintext][segments.slotOf(bin, segment)] = 1;
      }
    }
    return plaintexts;
  };
}

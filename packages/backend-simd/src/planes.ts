import type { BitMatrix } from 'pepsi-psi/backend';
import { batchOf, type Code, type Column } from '#backend';
import type { Block } from './arena.js';
import type { Limb } from './kernel.js';
import type { Ring } from './ring.js';

/** The sizes of the tables that `assembly/planes.ts` describes. */
const POSITIONS = 256;
const CELLS = 2 ** 16;
const STEP_BYTES = CELLS + 16 * POSITIONS;
const MAX_STEPS = 32;

/** Encodes the rows of matrices as plaintexts. A batch's rows are made in the kernel, from its ranks. */
export class Planes {
  private unranker?: Unranker;

  constructor(private readonly ring: Ring) {}

  /** The centred coefficients of each row, each in a new limb when it is asked for. */
  *of(matrix: BitMatrix): Generator<Limb> {
    const { ring } = this;
    const batch = batchOf(matrix);
    if (
      batch === undefined ||
      batch.code.rows >= POSITIONS ||
      batch.code.steps.length > MAX_STEPS
    ) {
      for (const row of matrix.rows()) yield ring.encode(row);
      return;
    }
    if (this.unranker?.code !== batch.code) {
      this.dispose();
      this.unranker = new Unranker(ring, batch.code);
    }
    for (const row of this.unranker.rows(batch.column())) yield ring.plain.inverse(row, row);
  }

  dispose(): void {
    this.unranker?.dispose();
    this.unranker = undefined;
  }
}

/** One code's tables in the kernel's memory. */
class Unranker {
  private readonly blocks: Block[] = [];
  private readonly steps: readonly number[];
  private readonly rowTable: number;
  private readonly segments: number;
  private readonly ranks: number;
  private readonly masks: number;
  private readonly occupied: number;

  constructor(
    private readonly ring: Ring,
    readonly code: Code,
  ) {
    const { arena, degree, slots } = ring;
    const take = (bytes: number): number =>
      this.blocks[this.blocks.push(arena.takeBlock(bytes)) - 1].address;
    this.ranks = take(16 * degree);
    this.masks = take((POSITIONS / 8) * degree);
    this.occupied = take(4 * degree);

    this.steps = code.steps.map(({ firstGuess, high, low }) => {
      const table = take(STEP_BYTES);
      arena.bytes(table, CELLS).set(firstGuess);
      const binomials = arena.doubles(table + CELLS, 2 * POSITIONS);
      high.forEach((limb, position) => binomials.set([limb, low[position]], 2 * position));
      return table;
    });

    // No period is longer than the code, so segments that agree modulo 256 have the same rows.
    const segments = Uint8Array.from(slots, (slot) => code.segmentOf(slot) % POSITIONS);
    this.segments = take(degree);
    this.rowTable = take(POSITIONS ** 2);
    arena.bytes(this.segments, degree).set(segments);
    const rows = arena.bytes(this.rowTable, POSITIONS ** 2);
    for (const segment of new Set(segments)) {
      for (let bit = 0; bit < code.length; bit++)
        rows[POSITIONS * segment + bit] = code.rowOf(bit, segment);
    }
  }

  /** The zeros and ones of each row, in the kernel's order, each in a new limb. */
  *rows(column: Column): Generator<Limb> {
    const { kernel, arena, degree } = this.ring;
    const { code, masks, ranks, segments, rowTable, occupied } = this;
    loadRanks(column, this.ring.slots, arena.doubles(ranks, 2 * degree), arena.words(occupied));
    arena.words(masks, Math.ceil(code.rows / 32) * degree).fill(0);
    for (const step of this.steps)
      kernel.unrankStep(masks, ranks, step, segments, rowTable, degree);

    for (let row = 0; row < code.rows; row++) {
      const out = arena.take();
      kernel.extractBit(out, masks + 4 * degree * (row >> 5), row & 31, occupied, degree);
      yield out;
    }
  }

  dispose(): void {
    this.ring.arena.releaseBlocks(this.blocks);
  }
}

/** Brings a column into the kernel's order, with each rank as high · 2^48 + low. */
function loadRanks(
  { tags, occupied }: Column,
  slots: Uint16Array,
  ranks: Float64Array,
  flags: Int32Array,
): void {
  const words = (tags.length / slots.length) | 0;
  for (let place = 0; place < slots.length; place++) {
    const at = slots[place] * words;
    const middle = words > 1 ? tags[at + 1] : 0;
    ranks[2 * place] = (middle >>> 16) + (words > 2 ? tags[at + 2] * 2 ** 16 : 0);
    ranks[2 * place + 1] = tags[at] + (middle & 0xffff) * 2 ** 32;
    flags[place] = occupied[slots[place]];
  }
}

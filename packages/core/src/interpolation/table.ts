import type { Matrix, Slots } from 'pepsi-psi/backend';
import type { BatchRange } from '../hashing/batch-range.js';
import type { Room, TablePool, TableSource } from '../plan/matcher.js';
import { collectBins } from './bins.js';
import { binningOf } from './identity.js';
import { polynomialsOf, type Recipe } from './polynomials.js';
import type { Layout } from './shape.js';
import { transpose } from './transpose.js';

/** One block of one table, in one round. Batches are numbered in that order. */
export interface Batch {
  readonly table: number;
  readonly block: number;
  readonly round: number;
}

/** Rows of plaintexts a power of two apart would all fall in the same cache sets. */
const STAGGER_WORDS = 16;
/** A thread's batches seldom start where a slice does, and it should not lose one for the next. */
export const FEWEST_SLICES = 2;

/**
 * The coefficients of the server's polynomials.
 *
 * A response turns each bin's groups, so any batch may need any group. The table is therefore cut by
 * coefficient, into *slices* of one block of one table. Only a window of slices is in memory. Another
 * window costs the interpolation of its tables again.
 */
export class PolynomialTable {
  readonly batchCount: number;
  /** By number. Each is laid out by row, bin, group, limb and baby step. */
  private slices: Room = new Map();
  private plaintexts?: Uint32Array;

  readonly pool: TablePool = {
    allocate: (range, threads) => {
      const wanted = this.slicesIn(range);
      if (wanted.length === 0 || wanted.length > threads * this.windowSlices) return undefined;
      return this.allocate(wanted, SharedArrayBuffer);
    },
    fill: (room, part, parts) => this.fill(room, part, parts),
    adopt: (room) => void (this.slices = room),
  };

  constructor(
    private readonly layout: Layout,
    private readonly source: TableSource,
    private readonly recipe: Recipe,
  ) {
    this.batchCount = layout.shape.tables * layout.blocks * layout.rounds;
  }

  /** The most batches that fit in one window, wherever they start. */
  get windowBatches(): number {
    const { rounds } = this.layout;
    const fitsWhole = this.windowSlices * rounds >= this.batchCount;
    return fitsWhole ? Number.MAX_SAFE_INTEGER : (this.windowSlices - 1) * rounds + 1;
  }

  /** Brings in as much from the start of `range` as the budget allows, unless all of that is in. */
  hold(range: BatchRange): void {
    const wanted = this.slicesIn(range).slice(0, this.windowSlices);
    if (wanted.every((slice) => this.slices.has(slice))) return;
    this.drop();
    const room = this.allocate(wanted, ArrayBuffer);
    this.fill(room, 0, 1);
    this.slices = room;
  }

  /** Frees the slices at hand. */
  drop(): void {
    this.slices = new Map();
    this.plaintexts = undefined;
  }

  /** The batches of a range, in order. Each is in memory until the next is asked for. */
  *in({ start, end }: BatchRange): Generator<Batch> {
    const { rounds, blocks } = this.layout;
    for (let batch = start; batch < end; batch++) {
      const slice = Math.floor(batch / rounds);
      if (!this.slices.has(slice)) this.hold({ start: batch, end });
      yield { table: Math.floor(slice / blocks), block: slice % blocks, round: batch % rounds };
    }
  }

  /**
   * For each limb, the plaintexts of one dot product, valid until the next call. Each slot has the row
   * that its giant step calls for, in the order in which it has the baby steps. The first row also has
   * −1 for the fingerprint.
   *
   * @param shifts - For each bin, how far its groups are turned.
   */
  rowsOf({ table, block, round }: Batch, step: number, shifts: Uint32Array): Matrix<Slots> {
    const { layout } = this;
    const { babies, segments, limbs, bins } = layout;
    const { slots, groups, babySteps, fingerprintLimbs, plaintextModulus } = layout.shape;
    const slice = this.slices.get(table * layout.blocks + block)!;
    const stride = slots + STAGGER_WORDS;
    const limbStride = babies.operandCount * stride;
    const out = (this.plaintexts ??= new Uint32Array(limbs * limbStride)).fill(0);
    const [places, starts] = [new Int32Array(limbs * babySteps), new Uint32Array(slots)];

    for (let first = 0; first < slots; first += segments.width) {
      const segment = segments.segmentOf(first);
      const row = (step + segment) % layout.stepsIn(block);
      if (row >= layout.rowsIn(block)) continue;
      for (let at = 0; at < babySteps; at++) {
        const place = babies.operandOf(at, segment) * stride;
        for (let limb = 0; limb < limbs; limb++) {
          places[limb * babySteps + at] = limb * limbStride + place;
        }
      }
      const end = first + segments.width;
      for (let slot = first, bin = segments.binOf(first); slot < end; slot++, bin++) {
        const group = (round * segments.count + segment + shifts[bin]) % groups;
        starts[slot] = ((row * bins + bin) * groups + group) * places.length;
      }
      transpose(slice, starts, out, places, [first, end]);

      for (let limb = 0; block === 0 && row === 0 && limb < fingerprintLimbs; limb++) {
        const to = limb * limbStride + babies.operandOf(babySteps + limb, segment) * stride + first;
        out.fill(plaintextModulus - 1, to, to + segments.width);
      }
    }

    return Array.from({ length: limbs }, (_, limb) =>
      Array.from({ length: layout.operandsIn(block) }, (_, operand) => {
        const start = limb * limbStride + operand * stride;
        return out.subarray(start, start + slots);
      }),
    );
  }

  private get windowSlices(): number {
    const bytes = 4 * this.sliceWords(0);
    return Math.max(FEWEST_SLICES, Math.floor(this.source.budgetBytes / bytes));
  }

  private sliceWords(block: number): number {
    const { bins, limbs, shape } = this.layout;
    return this.layout.rowsIn(block) * bins * shape.groups * limbs * shape.babySteps;
  }

  private slicesIn({ start, end }: BatchRange): number[] {
    const first = Math.floor(start / this.layout.rounds);
    const length = start < end ? Math.ceil(end / this.layout.rounds) - first : 0;
    return Array.from({ length }, (_, at) => first + at);
  }

  private allocate(
    wanted: readonly number[],
    Memory: new (bytes: number) => ArrayBufferLike,
  ): Room {
    const bytesOf = (slice: number): number => 4 * this.sliceWords(slice % this.layout.blocks);
    return new Map(wanted.map((slice) => [slice, new Uint32Array(new Memory(bytesOf(slice)))]));
  }

  /** Interpolates one part of the bins of some consecutive slices. */
  private fill(slices: Room, part: number, parts: number): void {
    const { layout, source, recipe } = this;
    const { blocks, bins, shape } = layout;
    const tables = [...slices.keys()].map((slice) => Math.floor(slice / blocks));
    const count = (tables.at(-1)! + 1 - tables[0]) * bins;
    const [start, end] = [part, part + 1].map(
      (at) => tables[0] * bins + Math.floor((count * at) / parts),
    );
    const range = { start, end };
    const entries = collectBins(
      source,
      binningOf(recipe.plan),
      shape.groups * shape.groupSize,
      range,
    );
    for (const [bin, limbs] of polynomialsOf(entries, recipe)) {
      for (let block = 0; block < blocks; block++) {
        const slice = slices.get(Math.floor(bin / bins) * blocks + block);
        if (slice) this.store(slice, block, bin % bins, limbs);
      }
    }
  }

  private store(slice: Uint32Array, block: number, bin: number, limbs: Uint32Array[]): void {
    const { layout } = this;
    const { groups, groupSize, babySteps, segments } = layout.shape;
    for (let row = 0; row < layout.rowsIn(block); row++) {
      let to = (row * layout.bins + bin) * groups * limbs.length * babySteps;
      for (let group = 0; group < groups; group++) {
        const from = group * groupSize + (block * segments + row) * babySteps;
        for (const limb of limbs) {
          for (let at = 0; at < babySteps; at++) slice[to++] = limb[from + at];
        }
      }
    }
  }
}

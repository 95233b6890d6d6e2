import type { BitMatrix } from 'pepsi-psi/backend';
import { batchOf, binomial, type Code, type Column } from '#backend';
import type { Block } from './arena.js';
import type { Limb } from './kernel.js';
import type { Ring } from './ring.js';

/** The limits of `assembly/planes.ts`. */
const MAX_ROWS = 256;
const MAX_WEIGHT = 32;
const LIMB_BITS = 31;
const MAX_LIMBS = 3;
const MIN_RUN = 16;
/** So many places stay in the nearest cache from one position to the next. */
const MAX_RUN = 1024;

/** Encodes the rows of matrices as plaintexts. A batch's rows are made in the kernel, from its ranks. */
export class Planes {
  private unranker?: Unranker;

  constructor(private readonly ring: Ring) {}

  /** Writes the centred coefficients of each row in turn into the limb that `target` gives for it. */
  *of(matrix: BitMatrix, target: () => Limb): Generator<Limb> {
    const { ring } = this;
    const batch = batchOf(matrix);
    if (batch === undefined || !suitsKernel(batch.code)) {
      for (const row of matrix.rows()) yield ring.encode(row, target());
      return;
    }
    if (this.unranker?.code !== batch.code) {
      this.dispose();
      this.unranker = new Unranker(ring, batch.code);
    }
    const masks = this.unranker.masksOf(batch.column());
    for (let row = 0; row < batch.code.rows; row++) {
      const out = target();
      ring.kernel.extractBit(out, masks[row >> 5], row & 31, ring.degree);
      yield ring.plain.inverse(out, out);
    }
    ring.free(masks);
  }

  dispose(): void {
    this.unranker?.dispose();
    this.unranker = undefined;
  }
}

function suitsKernel({ rows, weight, rankBits, width }: Code): boolean {
  return (
    rows <= MAX_ROWS &&
    weight <= MAX_WEIGHT &&
    rankBits <= MAX_LIMBS * LIMB_BITS &&
    width >= MIN_RUN
  );
}

/** One code's tables in the kernel's memory. */
class Unranker {
  private readonly limbs: number;
  private readonly blocks: Readonly<Record<'masks' | 'state' | 'binomials' | 'rows', Block>>;

  constructor(
    private readonly ring: Ring,
    readonly code: Code,
  ) {
    const { arena, degree } = ring;
    const { length, segments } = code;
    const limbs = (this.limbs = Math.ceil(code.rankBits / LIMB_BITS));
    this.blocks = {
      masks: arena.takeBlock((MAX_ROWS / 8) * degree),
      state: arena.takeBlock(4 * (1 + MAX_LIMBS) * degree),
      binomials: arena.takeBlock(4 * length * limbs * MAX_WEIGHT),
      rows: arena.takeBlock(segments * length),
    };

    const binomials = arena.words(this.blocks.binomials.address, length * limbs * MAX_WEIGHT);
    const rows = arena.bytes(this.blocks.rows.address, segments * length);
    for (let position = 0; position < length; position++) {
      for (let k = 1; k <= code.weight; k++) {
        limbsOf(binomial(position, k), limbs).forEach((value, limb) => {
          binomials[(position * limbs + limb) * MAX_WEIGHT + k - 1] = value;
        });
      }
      for (let segment = 0; segment < segments; segment++) {
        rows[segment * length + position] = code.rowOf(position, segment);
      }
    }
  }

  /** New limbs in the kernel's order, each with the bits of 32 rows. */
  masksOf(column: Column): Limb[] {
    const { ring, code, limbs } = this;
    const { kernel, arena, degree } = ring;
    const { masks, state, binomials, rows } = this.blocks;
    const words = Math.ceil(code.rows / 32);
    loadState(column, code.weight, arena.words(state.address, (1 + MAX_LIMBS) * degree));
    arena.words(masks.address, words * degree).fill(0);

    const run = Math.min(code.width, MAX_RUN);
    for (let first = 0; first < degree; first += run) {
      const own = rows.address + (Math.floor(first / code.width) % code.segments) * code.length;
      kernel.unrank(
        masks.address,
        state.address,
        binomials.address,
        own,
        code.length,
        limbs,
        first,
        run,
        degree,
      );
    }
    return Array.from({ length: words }, (_, word) =>
      ring.fromSlotOrder(arena.take(), masks.address + 4 * degree * word),
    );
  }

  dispose(): void {
    this.ring.arena.releaseBlocks(Object.values(this.blocks));
  }
}

/** A number that the limbs cannot hold becomes the least such, which is above every rank too. */
function limbsOf(value: bigint, count: number): number[] {
  const fits = value >> BigInt(count * LIMB_BITS) === 0n;
  return Array.from({ length: count }, (_, limb) => {
    if (!fits) return limb === count - 1 ? 2 ** LIMB_BITS : 0;
    return Number(BigInt.asUintN(LIMB_BITS, value >> BigInt(limb * LIMB_BITS)));
  });
}

/** Writes how many ones each slot has to place, less one, and then the limbs of its rank. */
function loadState({ tags, occupied }: Column, weight: number, state: Int32Array): void {
  const slots = occupied.length;
  const words = (tags.length / slots) | 0;
  for (let slot = 0, at = 0; slot < slots; slot++, at += words) {
    const middle = words > 1 ? tags[at + 1] : 0;
    state[slot] = occupied[slot] * weight - 1;
    state[slots + slot] = tags[at] & 0x7fffffff;
    state[2 * slots + slot] = ((tags[at] >>> 31) | (middle << 1)) & 0x7fffffff;
    state[3 * slots + slot] = (middle >>> 30) | (words > 2 ? tags[at + 2] << 2 : 0);
  }
}

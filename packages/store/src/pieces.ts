import type { ServerSet } from 'pepsi-psi/core';
import { checkUnits } from '#core';
import { headerOf, type Header } from './header.js';
import type { Kept } from './scratch.js';
import { sectionsOf } from './write.js';

interface Piece {
  readonly header: Header;
  /** In the order of the file. */
  readonly sections: readonly Kept<ArrayBufferView>[];
  /** For each value column, the sums of its positive and of its negative numbers. */
  readonly extremes: readonly (readonly bigint[])[];
}

function extremesOf(values: BigInt64Array): bigint[] {
  const sums = [0n, 0n];
  for (const value of values) sums[Number(value < 0n)] += value;
  return sums;
}

/** Sets with the same columns and no id in common, to be stored as one. */
export class Pieces {
  readonly #pieces: Piece[] = [];

  constructor(private readonly keep: <T>(value: T) => Kept<T>) {}

  add(set: ServerSet): void {
    this.#pieces.push({
      header: headerOf(set),
      sections: Array.from(sectionsOf(set), (section) => this.keep(section)),
      extremes: set.values.map(({ values }) => extremesOf(values)),
    });
  }

  /** @throws {@link PepsiError} `INVALID_INPUT` if a sum over some items could leave 64 signed bits. */
  header(): Header {
    const headers = this.#pieces.map(({ header }) => header);
    const total = (of: (header: Header) => number): number =>
      headers.map(of).reduce((a, b) => a + b);
    const most = (of: (header: Header) => number): number => Math.max(...headers.map(of));
    const [first] = headers;
    const values = first.values.map(({ name }, column) => {
      const format = { name, decimals: most(({ values }) => values[column].decimals) };
      for (const sign of [0, 1]) {
        const sums = this.#pieces.map(
          (piece) => piece.extremes[column][sign] * scale(piece, column, format.decimals),
        );
        checkUnits(
          sums.reduce((a, b) => a + b),
          format,
        );
      }
      return format;
    });
    const labels = first.labels && {
      ...first.labels,
      limit: most(({ labels }) => labels!.limit),
      bytes: total(({ labels }) => labels!.bytes),
    };
    return { ...first, size: total(({ size }) => size), labels, values };
  }

  /** The file's sections, a piece at a time, with every number in the decimals of `header`. */
  *sections({ values }: Header): Generator<ArrayBufferView> {
    for (let index = 0; index < this.#pieces[0].sections.length; index++) {
      // The value columns follow the keys.
      const column = index - 1;
      for (const piece of this.#pieces) {
        const section = piece.sections[index]();
        const factor = column in values ? scale(piece, column, values[column].decimals) : 1n;
        yield factor === 1n ? section : (section as BigInt64Array).map((units) => units * factor);
      }
    }
  }
}

function scale({ header }: Piece, column: number, decimals: number): bigint {
  return 10n ** BigInt(decimals - header.values[column].decimals);
}

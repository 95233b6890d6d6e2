import type { Interpolator } from 'pepsi-psi/backend';
import { Arena } from './arena.js';
import type { Kernel } from './kernel.js';

/** The arena is used for blocks alone, so its limbs may be of any size. */
const NO_DEGREE = 0;

/** Interpolation on a kernel of its own, as many groups at a time as a vector has lanes. */
export function interpolatorOn(kernel: Kernel, prime: number): Interpolator {
  const arena = new Arena(kernel, NO_DEGREE);
  const { lanes } = kernel;

  return (points, values, size) => {
    const run = size * lanes;
    const words = (2 * values.length + 3) * run + lanes;
    const block = arena.takeBlock(4 * words);
    const work = arena.words(block.address, words);
    const results = values.map(() => new Uint32Array(points.length));
    for (let first = 0; first < points.length; first += run) {
      const groups = Math.min(lanes, (points.length - first) / size);
      [points, ...values].forEach((list, at) => {
        transpose(list.subarray(first), size, work.subarray(at * run), lanes, groups, size);
      });
      kernel.interpolate(block.address, size, values.length, prime);
      results.forEach((list, limb) => {
        const coefficients = work.subarray((1 + values.length + limb) * run);
        transpose(coefficients, lanes, list.subarray(first), size, size, groups);
      });
    }
    arena.releaseBlocks([block]);
    return results;
  };
}

/** Copies the rows of one matrix into the columns of another. A stride is the words to a row. */
function transpose(
  from: Int32Array | Uint32Array,
  fromStride: number,
  to: Int32Array | Uint32Array,
  toStride: number,
  rows: number,
  columns: number,
): void {
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      to[column * toStride + row] = from[row * fromStride + column];
    }
  }
}

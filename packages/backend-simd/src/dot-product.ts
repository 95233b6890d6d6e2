import type { BitMatrix } from 'pepsi-psi/backend';
import type { MatrixCache } from './cache.js';
import type { Field } from './field.js';
import type { Limb } from './kernel.js';
import type { Element, Ring } from './ring.js';

/** Gives a matrix's row as evaluations modulo one prime, in `scratch` if it must be computed. */
type Rows = (field: Field, prime: number, row: number, scratch: Limb) => Limb;

/** The sum of `fresh[i]` times row i of a matrix, which is taken from the cache or put in it. */
export function dotProduct(
  ring: Ring,
  fresh: readonly (readonly Element[])[],
  matrix: BitMatrix,
  cache?: MatrixCache,
): Element[] {
  const cached = cache?.get(matrix.key);
  if (cached) return sumProducts(ring, fresh, (_, prime, row) => cached[prime][row]);

  const coefficients = matrix.rows().map((row) => ring.encode(row));
  const level = fresh[0][0].length;
  const kept = cache?.hasRoom(level * coefficients.length)
    ? Array.from({ length: level }, (): Limb[] => [])
    : undefined;
  const result = sumProducts(ring, fresh, (field, prime, row, scratch) => {
    const out = kept ? (kept[prime][row] = ring.arena.take()) : scratch;
    return field.forward(out, coefficients[row]);
  });
  ring.free(coefficients);
  if (kept) cache?.set(matrix.key, kept);
  return result;
}

/** Rows are transformed this many at a time, and used while they are still in cache. */
const GROUP = 6;

/** One prime at a time, so that its roots and its sums stay in cache. */
function sumProducts(ring: Ring, fresh: readonly (readonly Element[])[], rows: Rows): Element[] {
  const scratch = Array.from({ length: GROUP }, () => ring.arena.take());
  const sums = fresh[0].map(({ length }) => ring.element(length, (out) => out));
  ring.fields.slice(0, sums[0].length).forEach((field, prime) => {
    for (let first = 0; first < fresh.length; first += GROUP) {
      const group = fresh.slice(first, first + GROUP);
      const factors = group.map((_, at) => rows(field, prime, first + at, scratch[at]));
      sums.forEach((sum, part) => {
        const pairs = group.map((operand, at) => [factors[at], operand[part][prime]] as const);
        field.sumProducts(sum[prime], pairs, first === 0 ? 0 : sum[prime]);
      });
    }
  });
  ring.free(scratch);
  return sums;
}

import type { Circuit, Encrypted } from './circuit.js';
import type { ServerContext } from './definition.js';

/** A key costs megabytes and a rotation milliseconds, so there are keys for powers of this only. */
const KEY_RADIX = 8;

/** The slot-by-slot sum of one or more vectors. */
export function addAll(circuit: Circuit, terms: readonly Encrypted[]): Encrypted {
  return terms.reduce((sum, term) => circuit.add(sum, term));
}

/**
 * Sums over slots, by rotating and adding. Entry j holds, in slot i, the sum of x over all slots
 * that are congruent to i modulo 2^j. So the first entry has the whole sum in every slot, and the
 * last, entry log2 N, is x.
 *
 * Noise grows N-fold. It takes keys for the row swap and for shifts by 1, 8, 64 and so on.
 */
export function sumsByResidue(
  { circuit, slots, rows }: Pick<ServerContext<unknown>, 'circuit' | 'slots' | 'rows'>,
  x: Encrypted,
): Encrypted[] {
  const sums = [x];
  for (let distance = slots / 2; distance >= 1; distance /= 2) {
    const [finer] = sums;
    const moved =
      distance === slots / rows
        ? circuit.rotate(finer, 'swapRows')
        : shift(circuit, finer, distance);
    sums.unshift(circuit.add(finer, moved));
  }
  return sums;
}

/** Shifts by a power of two, in one, two or four steps. */
function shift(circuit: Circuit, x: Encrypted, distance: number): Encrypted {
  let step = 1;
  while (step * KEY_RADIX <= distance) step *= KEY_RADIX;
  for (let moved = 0; moved < distance; moved += step) x = circuit.rotate(x, step);
  return x;
}

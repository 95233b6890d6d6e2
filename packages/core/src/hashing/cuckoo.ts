import { PepsiError } from 'pepsi-psi/backend';

/** Marks a bin without an item. */
export const EMPTY = -1;

/**
 * Gives each item one of its candidate bins, with no stash.
 *
 * Each insertion takes the shortest chain of evictions, found breadth first. So it is deterministic,
 * and it fails only if no placement exists at all, which is the event that the planner bounds.
 *
 * @param candidates - For each hash function, the bin of each item.
 * @returns For each item, the hash function whose bin it took.
 * @throws {@link PepsiError} `HASHING_FAILED`. An item is never dropped.
 */
export function placeCuckoo(candidates: readonly Uint32Array[], bins: number): Uint8Array {
  const count = candidates[0].length;
  const choice = new Uint8Array(count);
  const occupant = new Int32Array(bins).fill(EMPTY);
  const seenBy = new Int32Array(bins).fill(EMPTY);

  /** `item` moves to its bin under `hash`, which lets the move that evicts it happen. */
  interface Move {
    readonly item: number;
    readonly hash: number;
    readonly evictedBy?: Move;
  }

  function shortestChain(newcomer: number): Move | undefined {
    const queue: Omit<Move, 'hash'>[] = [{ item: newcomer }];
    for (const { item, evictedBy } of queue) {
      for (let hash = 0; hash < candidates.length; hash++) {
        const bin = candidates[hash][item];
        if (seenBy[bin] === newcomer) continue;
        seenBy[bin] = newcomer;
        const move = { item, hash, evictedBy };
        if (occupant[bin] === EMPTY) return move;
        queue.push({ item: occupant[bin], evictedBy: move });
      }
    }
    return undefined;
  }

  for (let newcomer = 0; newcomer < count; newcomer++) {
    let move = shortestChain(newcomer);
    if (move === undefined) {
      throw new PepsiError(
        'HASHING_FAILED',
        "The ids do not fit the plan's cuckoo table. Split them over two queries.",
      );
    }
    for (; move !== undefined; move = move.evictedBy) {
      choice[move.item] = move.hash;
      occupant[candidates[move.hash][move.item]] = move.item;
    }
  }
  return choice;
}

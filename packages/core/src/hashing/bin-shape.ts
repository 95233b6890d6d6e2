/** The most candidate bins that an id has. The client uses one of them; the server fills all. */
export const MAX_HASH_COUNT = 3;

/** The bins of both parties, and how the hash functions share them. */
export interface BinShape {
  /** The server's bins, one for each slot of each table. */
  readonly bins: number;
  /** How many of those make one bin of the client (g). */
  readonly segments: number;
  readonly hashCount: number;
  /**
   * Whether each hash function has a part of the client's bins to itself, so that an id's candidates
   * are distinct. In format version 1, each ranges over all.
   */
  readonly partitioned: boolean;
  /** Whether a bin's entries go round its segments in turn, and not each to the one that its tag names. */
  readonly evenSegments?: boolean;
}

/** The shape that a format version gives these bins. */
export function binShape(plan: {
  readonly formatVersion: number;
  readonly clientSize: number;
  readonly bins: number;
  readonly segments: number;
}): BinShape {
  const { formatVersion, clientSize, bins, segments } = plan;
  const partitioned = formatVersion > 1;
  // With a part for each id, no id ever needs another's place.
  const hashCount = partitioned ? Math.min(clientSize, MAX_HASH_COUNT) : MAX_HASH_COUNT;
  return { bins, segments, hashCount, partitioned };
}

/** The client's bins that one hash function ranges over. The first function's are the fewest. */
export function rangeOf(shape: BinShape, hash: number): { first: number; size: number } {
  const clientBins = shape.bins / shape.segments;
  if (!shape.partitioned) return { first: 0, size: clientBins };
  const [first, end] = [hash, hash + 1].map((at) =>
    Math.floor((at * clientBins) / shape.hashCount),
  );
  return { first, size: end - first };
}

import { rangeOf, type BinShape } from '../hashing/bin-shape.js';
import { binomialTail, binProbability } from '../hashing/bounds.js';
import { keyRange, likeliest } from './identity.js';
import type { Shape } from './shape.js';

/**
 * The probability that some group passes the zero test for an id that it does not hold.
 *
 * Such an id's fingerprint is independent of the group's polynomials, so it meets them by chance alone.
 * If it does not, the difference is not zero, and a uniform matrix takes that to zero with chance t^-L.
 *
 * @param bins - How many of the client's bins are looked at.
 */
export function falseMatchProbability(shape: Shape, bins: number): number {
  const { plaintextModulus: t, fingerprintLimbs: limbs, groups } = shape;
  return Math.min(1, bins * groups * (likeliest(shape, t) ** limbs + t ** -limbs));
}

/** The probability that some bin has one key more often than it has groups to keep them apart. */
export function crowdingProbability(shape: Shape, bins: BinShape, serverSize: number): number {
  const keys = keyRange(shape);
  if (keys < 1) return 1;
  const p = binProbability(rangeOf(bins, 0).size) * likeliest(shape, keys);
  return Math.min(1, bins.bins * keys * binomialTail(serverSize, p, shape.groups));
}

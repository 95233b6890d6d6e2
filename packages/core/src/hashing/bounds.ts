import { memoizer } from '../memoizer.js';
import { leastSuchThat } from '../search.js';
import { MAX_HASH_COUNT, rangeOf, type BinShape } from './bin-shape.js';

/**
 * The probability that some bin receives more than `load` of the server's entries: the binomial
 * tail of one bin, times the number of bins.
 */
export function overflowProbability(serverSize: number, shape: BinShape, load: number): number {
  // The entries that may fall in one bin: those of its own hash function, or of all.
  const entries = serverSize * (shape.partitioned ? 1 : shape.hashCount);
  // Slots that are filled in turn overflow only together.
  const together = shape.evenSegments ? shape.segments : 1;
  const p = binProbability((rangeOf(shape, 0).size * shape.segments) / together);
  return Math.min(1, (shape.bins / together) * binomialTail(entries, p, load * together));
}

/** The probability that more than `load` of some entries fall in a place, each with chance p. It is summed term by term. */
export function binomialTail(entries: number, p: number, load: number): number {
  if (load >= entries) return 0;
  if (load < entries * p) return 1;
  const first = load + 1;
  let term = Math.exp(
    logChoose(entries, first) + first * Math.log(p) + (entries - first) * Math.log1p(-p),
  );
  let tail = 0;
  for (let count = first; term > tail * Number.EPSILON; count++) {
    tail += term;
    term *= ((entries - count) / (count + 1)) * (p / (1 - p));
  }
  return tail;
}

/** The least server bin load (μ) that overflows with at most the given probability. */
export function serverBinLoad(serverSize: number, shape: BinShape, probability: number): number {
  return leastSuchThat((load) => overflowProbability(serverSize, shape, load) <= probability, 1)!;
}

/**
 * The most items that we put in a cuckoo table, whatever the bound below would allow: the loads
 * that Chen, Laine and Rindal (CCS 2017) found safe at 2^-40 for 8192 and 16384 bins.
 */
export function cuckooCapacity(shape: BinShape): number {
  const bins = shape.bins / shape.segments;
  const certain = shape.partitioned && bins >= shape.hashCount ? shape.hashCount : 0;
  return Math.max(certain, Math.floor(bins * (bins <= 8192 ? 5535 / 8192 : 11041 / 16384)));
}

/** Any positive value gives a valid bound below; this one is tightest at three hashes a bin. */
const SADDLE = 2.149;

/** The sum below has a term for each item, and a search asks about the same tables again and again. */
const recent = memoizer(1024);

/**
 * An upper bound on the probability that `clientSize` items have no placement without a stash.
 *
 * By Hall's theorem there is then a smallest set of k items whose 3k hashes fall in k − 1 bins, and
 * each of those bins is hit at least twice. We sum over k and over all such items and bins. The ways
 * to hit j bins twice each with r hashes number at most j^r, and at most r! (e^x − 1 − x)^j / x^r.
 *
 * Where each function has its own part, k is at least 4, and the ways are a product over the three
 * parts. However the k − 1 bins fall among them, that is at most ((k − 1)/3)^3k, and at most
 * k!³ (e^x − 1 − x)^(k − 1) / x^3k.
 */
export function cuckooFailureProbability(clientSize: number, shape: BinShape): number {
  const bins = shape.bins / shape.segments;
  const parts = shape.partitioned ? shape.hashCount : 1;
  if (clientSize > bins || parts > bins) return 1;
  if (clientSize <= parts) return 0;
  if (shape.hashCount < MAX_HASH_COUNT) return 1;
  return recent(`${clientSize} ${bins} ${parts}`, () => hallSum(clientSize, shape, parts));
}

function hallSum(clientSize: number, shape: BinShape, parts: number): number {
  const bins = shape.bins / shape.segments;
  const logBin = Math.log(binProbability(rangeOf(shape, 0).size));
  const logTwiceOrMore = Math.log(Math.expm1(SADDLE) - SADDLE);

  let logSubsets = Math.log(clientSize);
  let total = 0;
  for (let k = 2; k <= clientSize && total < 1; k++) {
    logSubsets += Math.log(((clientSize - k + 1) / k) * ((bins - k + 2) / (k - 1)));
    if (k <= parts) continue;
    const hashes = shape.hashCount * k;
    const logWays = Math.min(
      hashes * Math.log((k - 1) / parts),
      parts * logFactorial(hashes / parts) + (k - 1) * logTwiceOrMore - hashes * Math.log(SADDLE),
    );
    total += Math.exp(logSubsets + logWays + hashes * logBin);
  }
  return Math.min(1, total);
}

/**
 * The probability that a client's id matches another id of the server. It can equal only the at most
 * μ entries of its own slot. Their tags are independent, but for the bits that name the segment. With
 * even segments it meets all g·μ entries of its bin, and whole tags, which comes to the same. The paper's 40 + log2 μ bits bound this for one item; a query has m.
 */
export function falseMatchProbability(
  clientSize: number,
  binLoad: number,
  effectiveBits: number,
  segments: number,
): number {
  return Math.min(1, (clientSize * binLoad * segments) / 2 ** effectiveBits);
}

/** The chance of the likeliest bin, when a uniform 32-bit word is reduced modulo `bins`. */
export function binProbability(bins: number): number {
  return Math.ceil(2 ** 32 / bins) / 2 ** 32;
}

function logChoose(n: number, k: number): number {
  return logFactorial(n) - logFactorial(k) - logFactorial(n - k);
}

/** Stirling's series, which from 16 on is off by less than 10^-9. */
function logFactorial(n: number): number {
  if (n < 16) return n < 2 ? 0 : Math.log(n) + logFactorial(n - 1);
  const series = 1 / (12 * n) - 1 / (360 * n * n * n);
  return n * Math.log(n) - n + Math.log(2 * Math.PI * n) / 2 + series;
}

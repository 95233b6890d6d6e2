import { leastSuchThat } from '../search.js';

/** Each id has this many candidate bins. The client uses one of them; the server fills all. */
export const HASH_COUNT = 3;

/**
 * The probability that some bin receives more than `load` of the server's entries: the binomial
 * tail of one bin, summed term by term, times the number of bins.
 */
export function overflowProbability(serverSize: number, bins: number, load: number): number {
  const entries = HASH_COUNT * serverSize;
  if (load >= entries) return 0;
  const p = binProbability(bins);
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
  return Math.min(1, bins * tail);
}

/** The least server bin load (μ) that overflows with at most the given probability. */
export function serverBinLoad(serverSize: number, bins: number, probability: number): number {
  return leastSuchThat((load) => overflowProbability(serverSize, bins, load) <= probability, 1)!;
}

/**
 * The most items that we put in a cuckoo table, whatever the bound below would allow: the loads
 * that Chen, Laine and Rindal (CCS 2017) found safe at 2^-40 for 8192 and 16384 bins.
 */
export function cuckooCapacity(bins: number): number {
  return Math.floor(bins * (bins <= 8192 ? 5535 / 8192 : 11041 / 16384));
}

/** Any positive value gives a valid bound below; this one is tightest at three hashes a bin. */
const SADDLE = 2.149;

/**
 * An upper bound on the probability that `clientSize` items have no placement without a stash.
 *
 * By Hall's theorem there is then a smallest set of k items whose 3k hashes fall in k − 1 bins, and
 * each of those bins is hit at least twice. We sum over k and over all such items and bins. The ways
 * to hit j bins twice each with r hashes number at most j^r, and at most r! (e^x − 1 − x)^j / x^r.
 */
export function cuckooFailureProbability(clientSize: number, bins: number): number {
  if (clientSize > bins) return 1;
  const logBin = Math.log(binProbability(bins));
  const logTwiceOrMore = Math.log(Math.expm1(SADDLE) - SADDLE);
  let logSubsets = Math.log(clientSize);
  let total = 0;
  for (let k = 2; k <= clientSize && total < 1; k++) {
    logSubsets += Math.log(((clientSize - k + 1) / k) * ((bins - k + 2) / (k - 1)));
    const hashes = HASH_COUNT * k;
    const logWays = Math.min(
      hashes * Math.log(k - 1),
      logFactorial(hashes) + (k - 1) * logTwiceOrMore - hashes * Math.log(SADDLE),
    );
    total += Math.exp(logSubsets + logWays + hashes * logBin);
  }
  return Math.min(1, total);
}

/**
 * The probability that a client's id matches another id of the server. It meets at most μ entries,
 * each with an independent tag of `effectiveBits` bits. The paper's 40 + log2 μ bits bound this for
 * one item; a query has m.
 */
export function falseMatchProbability(
  clientSize: number,
  binLoad: number,
  effectiveBits: number,
): number {
  return Math.min(1, (clientSize * binLoad) / 2 ** effectiveBits);
}

/** The chance of the likeliest bin, when a uniform 32-bit word is reduced modulo `bins`. */
function binProbability(bins: number): number {
  return Math.ceil(2 ** 32 / bins) / 2 ** 32;
}

function logChoose(n: number, k: number): number {
  return logFactorial(n) - logFactorial(k) - logFactorial(n - k);
}

/** Stirling's series, which from 16 on is off by less than 10^-9. */
function logFactorial(n: number): number {
  if (n < 16) return n < 2 ? 0 : Math.log(n) + logFactorial(n - 1);
  const series = 1 / (12 * n) - 1 / (360 * n ** 3);
  return n * Math.log(n) - n + Math.log(2 * Math.PI * n) / 2 + series;
}

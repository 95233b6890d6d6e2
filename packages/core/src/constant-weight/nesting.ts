/*
 * A monic polynomial P of degree 4k, in the form (w² + a) · (w² + w + b) + r. Here w is monic of degree k,
 * and a, b and r are of lower degree. Given the powers below k, that takes three products: w, its square
 * and the last. It is worked out once, in the clear, modulo an odd t.
 */
import { multiplyMod, reduceMod } from 'pepsi-psi/backend';

/** Coefficients modulo t, from the constant up. */
export type Coefficients = readonly number[];

/** The parts of that form. Each has k coefficients, so the leading 1 of w is left out. */
export type Nesting = Readonly<Record<'w' | 'a' | 'b' | 'r', Coefficients>>;

/** The form of the product of u + offset, over 4k offsets. */
export function nestingOf(offsets: readonly number[], t: number): Nesting {
  const k = offsets.length / 4;
  const times = (x: Coefficients, y: Coefficients): Coefficients => product(x, y, t);
  const plus = (...terms: Coefficients[]): Coefficients => sum(terms, t);
  const wanted = offsets.reduce<Coefficients>((p, offset) => times(p, [offset % t, 1]), [1]);
  const [w, a, b, r] = [0, 1, 2, 3].map(() => new Array<number>(k).fill(0));

  /** What the form so far lacks of one of P's coefficients. */
  function missing(degree: number): number {
    const square = times([...w, 1], [...w, 1]);
    const form = plus(times(plus(square, a), plus(square, [...w, 1], b)), r);
    return reduceMod(wanted[degree] - form[degree], t);
  }

  // From the top down, each unknown settles one coefficient and leaves the higher ones alone.
  const quarter = multiplyMod((t + 1) / 2, (t + 1) / 2, t);
  for (let at = k - 1; at >= 0; at--) w[at] = multiplyMod(missing(3 * k + at), quarter, t);
  for (let at = k - 1; at >= 0; at--) b[at] = missing(2 * k + at);
  for (let at = k - 1; at >= 0; at--) {
    a[at] = missing(k + at);
    b[at] = reduceMod(b[at] - a[at], t);
  }
  for (let at = k - 1; at >= 0; at--) r[at] = missing(at);
  return { w, a, b, r };
}

function sum(terms: readonly Coefficients[], t: number): Coefficients {
  const total: number[] = [];
  for (const term of terms) term.forEach((x, at) => (total[at] = ((total[at] ?? 0) + x) % t));
  return total;
}

function product(x: Coefficients, y: Coefficients, t: number): Coefficients {
  const shifted = x.map((factor, by) => [
    ...new Array<number>(by).fill(0),
    ...y.map((other) => multiplyMod(factor, other, t)),
  ]);
  return sum(shifted, t);
}

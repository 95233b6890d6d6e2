import { multiplyMod, reduceMod } from 'pepsi-psi/backend';
import type { EqualityMethod } from '../plan/options.js';
import type { Machine, Value } from '../circuit/machine.js';
import { nestingOf, type Coefficients } from './nesting.js';

/** What fixes the equality operator. */
export interface Equality {
  readonly method: EqualityMethod;
  readonly hammingWeight: number;
  /** Whether the backend may leave the last product unfinished until batches have been summed. */
  readonly deferLast: boolean;
  /** Whether the paired factors may be nested. That changes the layers, which old formats have fixed. */
  readonly mayNest: boolean;
}

/** The weights at which nesting saves products and adds no depth. */
const NESTED_WEIGHTS = [16, 24];

/**
 * The constant-weight equality operator (the paper's Algorithm 1), from the overlap s of two
 * codewords of weight h. They are equal exactly if s = h, and otherwise s < h.
 *
 * @returns {@link equalityScale} where they are equal, and 0 elsewhere.
 */
export function isEqual(machine: Machine, overlap: Value, equality: Equality): Value {
  const { method, hammingWeight: h, deferLast } = equality;
  if (method === 'lookup') {
    const table = new Uint32Array(machine.space.plaintextModulus);
    table[h] = 1;
    return machine.lookup(overlap, table);
  }
  const factors =
    method === 'literal'
      ? Array.from({ length: h }, (_, i) => machine.addScalar(overlap, -i))
      : pairedFactors(machine, overlap, equality);
  return productOf(machine, factors, deferLast);
}

/**
 * The polynomial s(s − 1)…(s − h + 1) is h! at s = h. Dividing by that under encryption would cost
 * 15 bits of noise, so every value of the circuit carries this factor and the client divides.
 */
export function equalityScale(
  { method, hammingWeight }: Pick<Equality, 'method' | 'hammingWeight'>,
  modulus: number,
): number {
  let scale = 1;
  for (let i = 2; method !== 'lookup' && i <= hammingWeight; i++) {
    scale = multiplyMod(scale, i, modulus);
  }
  return scale;
}

/**
 * The roots i and h − 1 − i pair up: with u = s(s − h + 1), their factors multiply to
 * u + i(h − 1 − i). Those are taken four or two at a time, and all share one u².
 */
function pairedFactors(machine: Machine, s: Value, equality: Equality): Value[] {
  const { hammingWeight: h, deferLast, mayNest } = equality;
  const plusMultiple = (x: Value, scalar: number, y: Value): Value =>
    machine.add(x, machine.multiplyScalar(y, scalar));
  // A square that goes into one sum only is best relinearized after it, with the modulus switch.
  const square = (x: Value, isLast: boolean, sums = 1): Value =>
    machine.multiply(x, x, isLast ? deferLast : sums === 1);

  const u = plusMultiple(square(s, h === 2), 1 - h, s);
  const offsets = Array.from({ length: Math.floor(h / 2) }, (_, i) => i * (h - 1 - i));
  if (mayNest && NESTED_WEIGHTS.includes(h)) return [nestedProduct(machine, u, offsets, deferLast)];

  const factors = h % 2 === 1 ? [machine.addScalar(s, -(h - 1) / 2)] : [];
  if (offsets.length % 2 === 1) factors.push(machine.addScalar(u, offsets.pop()!));

  const groups: number[][] = [];
  // An odd h has odd offsets, whose half-sums would not be small integers.
  while (offsets.length > 0) groups.push(offsets.splice(0, h % 2 === 0 ? 4 : 2));
  if (groups.length === 0) return factors;

  const uSquared = square(u, h === 4, groups.length);
  const quadratic = (linear: number, constant: number): Value =>
    machine.addScalar(plusMultiple(uSquared, linear, u), constant);
  for (const group of groups) {
    if (group.length === 2) {
      factors.push(quadratic(group[0] + group[1], group[0] * group[1]));
    } else {
      const { p, q, r, rest } = completeSquare(group, machine.space.plaintextModulus);
      factors.push(machine.addScalar(plusMultiple(square(quadratic(p, q), h === 8), r, u), rest));
    }
  }
  return factors;
}

/**
 * The product of u + offset over 8 or 12 offsets, as (w² + a) · (w² + w + b) + r. Its scalars are as
 * large as t, but each multiplies a power that is two layers back, where it counts for next to nothing.
 */
function nestedProduct(machine: Machine, u: Value, offsets: number[], deferLast: boolean): Value {
  const { w: inner, a, b, r } = nestingOf(offsets, machine.space.plaintextModulus);
  const powers = inner.length === 2 ? [u] : [u, machine.multiply(u, u, true)];
  const plus = (x: Value, [constant, ...scalars]: Coefficients): Value =>
    scalars.reduce(
      (sum, scalar, at) => machine.add(sum, machine.multiplyScalar(powers[at], scalar)),
      machine.addScalar(x, constant),
    );

  const leading = machine.multiply(powers.at(-1)!, machine.addScalar(u, inner.at(-1)!), true);
  const w = plus(leading, inner.slice(0, -1));
  const square = machine.multiply(w, w);
  return plus(machine.multiply(plus(square, a), plus(machine.add(square, w), b), deferLast), r);
}

/**
 * Writes (u + a)(u + b)(u + c)(u + d) as (u² + p·u + q)² + r·u + rest, modulo an odd t. A square has
 * one operand to switch down where a product has two. For h = 8 it is (u² + 14u + 28)² − 64u − 784.
 */
function completeSquare(
  [a, b, c, d]: readonly number[],
  modulus: number,
): Record<'p' | 'q' | 'r' | 'rest', number> {
  const p = (a + b + c + d) / 2;
  const twiceQ = a * b + c * d + (a + b) * (c + d) - p * p;
  const q = multiplyMod(reduceMod(twiceQ, modulus), (modulus + 1) / 2, modulus);
  const r = a * b * (c + d) + c * d * (a + b) - p * twiceQ;
  return { p, q, r, rest: a * b * c * d - multiplyMod(q, q, modulus) };
}

/** Always multiplies the two shallowest factors, which gives the least depth. */
function productOf(machine: Machine, factors: Value[], deferLast: boolean): Value {
  while (factors.length > 1) {
    const [a, b] = factors.sort((x, y) => x.usage.layer - y.usage.layer).splice(0, 2);
    factors.push(machine.multiply(a, b, deferLast && factors.length === 0));
  }
  return factors[0];
}

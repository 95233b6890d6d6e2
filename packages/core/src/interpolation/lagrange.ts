import { multiplyMod, type Interpolator } from 'pepsi-psi/backend';
import { invertMod } from '#backend';

/**
 * Interpolation in plain TypeScript, for a backend that brings none.
 *
 * With M the product of X − x_i, the polynomial through (x_i, y_i) is the sum of y_i · Q_i / Q_i(x_i),
 * where Q_i = M / (X − x_i).
 */
export function plainInterpolator(t: number): Interpolator {
  const reciprocal = 1 / t;
  /** a · b + c modulo t. Below 2^26 that is exact in a double, and needs no division. */
  const multiplyAdd = (a: number, b: number, c: number): number => {
    if (t >= 2 ** 26) return (multiplyMod(a, b, t) + c) % t;
    const sum = a * b + c;
    return sum - Math.floor((sum + 0.5) * reciprocal) * t;
  };

  return (points, values, size) => {
    const results = values.map(() => new Uint32Array(points.length));
    const [master, quotient] = [new Uint32Array(size + 1), new Uint32Array(size)];
    for (let first = 0; first < points.length; first += size) {
      master.fill(0).fill(1, 0, 1);
      for (let i = 0; i < size; i++) {
        const root = t - points[first + i];
        for (let k = i + 1; k >= 0; k--) {
          master[k] = multiplyAdd(master[k], root, k > 0 ? master[k - 1] : 0);
        }
      }

      for (let i = first; i < first + size; i++) {
        let [coefficient, slope] = [0, 0];
        for (let k = size - 1; k >= 0; k--) {
          quotient[k] = coefficient = multiplyAdd(coefficient, points[i], master[k + 1]);
          slope = multiplyAdd(slope, points[i], coefficient);
        }
        const inverse = invertMod(slope, t);
        results.forEach((sum, limb) => {
          const weight = multiplyAdd(values[limb][i], inverse, 0);
          for (let k = 0; k < size; k++) {
            sum[first + k] = multiplyAdd(quotient[k], weight, sum[first + k]);
          }
        });
      }
    }
    return results;
  };
}

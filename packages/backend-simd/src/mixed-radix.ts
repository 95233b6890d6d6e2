import type { Field } from './field.js';
import type { Limb } from './kernel.js';

/**
 * The smallest polynomial with given residues modulo some primes, exactly, as d₀ + d₁·p₀ + d₂·p₀·p₁
 * and so on with signed digits (Garner). Reducing it modulo any other prime is then one weighted sum.
 */
export class MixedRadix {
  /**
   * @param digits - Signed coefficients modulo each field's prime. They become the digits in place,
   * and stay the caller's to free.
   */
  constructor(
    private readonly fields: readonly Field[],
    readonly digits: readonly Limb[],
  ) {
    for (let at = 1; at < digits.length; at++) {
      const field = fields[at];
      const inverse = field.reciprocal(field.modulusOf(fields.slice(0, at)));
      const weights = [inverse, ...this.placeValues(field, -inverse, at)];
      field.weightedSum(digits[at], weights, [digits[at], ...digits.slice(0, at)], 'signed');
    }
  }

  /** The signed coefficients of the polynomial, modulo a prime. */
  reduce(out: Limb, field: Field): Limb {
    return field.weightedSum(out, this.placeValues(field, 1), this.digits, 'signed');
  }

  /** The evaluations of `factor` times the polynomial, modulo a prime. */
  evaluate(out: Limb, field: Field, factor = 1): Limb {
    const { digits, fields } = this;
    const fits = factor === 1 && digits.length === 1 && fields[0].prime < 2 * field.prime;
    if (fits) return field.forward(out, digits[0]);
    field.weightedSum(out, this.placeValues(field, factor), digits);
    return field.forward(out, out);
  }

  /** What each of the first digits is worth in `factor` times the polynomial, modulo a prime. */
  placeValues(field: Field, factor: number, count = this.digits.length): number[] {
    const values = [factor];
    for (let at = 1; at < count; at++) {
      values.push(field.product(values[at - 1], this.fields[at - 1].prime));
    }
    return values;
  }
}

/** The variance of a coefficient of a uniform ternary polynomial. */
export const TERNARY_VARIANCE = 2 / 3;

/**
 * The most energy that a secret may have in one slot of the canonical embedding, where the mean is 1.
 *
 * Rounding errors are multiplied by the secret, so its largest slot decides how heavy the noise's
 * tail is. The N/2 energies are about exponential, and e^(−1/e) = 69% of secrets pass.
 */
export function maxSecretEnergy(degree: number): number {
  return Math.log(degree / 2) + 1;
}

/** Whether the noise model holds for a secret with these coefficients in {−1, 0, 1}. */
export function isFlatSecret(coefficients: ArrayLike<number>): boolean {
  const degree = coefficients.length;
  const limit = maxSecretEnergy(degree) * TERNARY_VARIANCE * degree;
  return slotEnergies(coefficients).every((energy) => energy <= limit);
}

/** Whether coefficients are those of a secret that a client may have drawn. */
export function isFitSecret(coefficients: Int8Array | Int32Array): boolean {
  let [largest, nonZero] = [0, 0];
  for (const value of coefficients) {
    largest = Math.max(largest, Math.abs(value));
    nonZero += Math.abs(value);
  }
  // Two thirds are expected not to be zero, so that stops only a blanked file from passing for a key.
  return largest === 1 && nonZero > coefficients.length / 2 && isFlatSecret(coefficients);
}

/** |p(ζ)|² at each primitive 2N-th root of unity ζ, in no useful order. */
export function slotEnergies(coefficients: ArrayLike<number>): Float64Array {
  const degree = coefficients.length;
  const real = Float64Array.from(coefficients);
  const imaginary = new Float64Array(degree);

  // Splits the remainder modulo X^length − e^(i·angle) into those modulo its two factors.
  function split(start: number, length: number, angle: number): void {
    if (length === 1) return;
    const half = length / 2;
    const cos = Math.cos(angle / 2);
    const sin = Math.sin(angle / 2);
    for (let low = start, high = start + half; low < start + half; low++, high++) {
      const x = real[high] * cos - imaginary[high] * sin;
      const y = real[high] * sin + imaginary[high] * cos;
      real[high] = real[low] - x;
      imaginary[high] = imaginary[low] - y;
      real[low] += x;
      imaginary[low] += y;
    }
    split(start, half, angle / 2);
    split(start + half, half, angle / 2 + Math.PI);
  }

  split(0, degree, Math.PI);
  return real.map((x, slot) => x * x + imaginary[slot] * imaginary[slot]);
}

/**
 * A float in the fewest digits that give it back. From `exactBelow` on, where its last digits may
 * not be those that were meant, it has an exponent.
 */
export function floatText(value: number, exactBelow = 2 ** 53): string {
  if (Number.isNaN(value)) return '';
  return Math.abs(value) < exactBelow ? String(value) : value.toExponential();
}

/** As {@link floatText}, for a float of 32 bits. */
export function singleText(value: number): string {
  for (let digits = 6; digits < 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return floatText(shorter, 2 ** 24);
  }
  return floatText(Number(value.toPrecision(9)), 2 ** 24);
}

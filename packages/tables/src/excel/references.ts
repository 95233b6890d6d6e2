/** A rectangle of cells, with its edges. Rows count from 1, and columns from 0. */
export interface Range {
  readonly top: number;
  readonly left: number;
  readonly bottom: number;
  readonly right: number;
}

/** The index of the column in a reference such as `AB7`. */
export function columnOf(reference: string): number {
  const letters = [...reference.replace(/\d+$/, '').toUpperCase()];
  return letters.reduce((number, letter) => 26 * number + letter.charCodeAt(0) - 64, 0) - 1;
}

/** The cells of a reference such as `A2:B7`, or `A2`. */
export function rangeOf(reference: string): Range {
  const [first, last = first] = reference.split(':');
  const [top, bottom] = [first, last].map((cell) => Number(cell.replace(/^\D+/, '')));
  return { top, left: columnOf(first), bottom, right: columnOf(last) };
}

/** Spreadsheets run a cell that starts like this as a formula, quoted or not. */
const FORMULA = /^(?:\s*[=+\-@＝＋－＠]|[\t\r\n])/;
const NUMBER = /^[+-]?\d+(?:\.\d+)?$/;

/** Encloses a cell in quotation marks if any common delimiter could split it. */
export function quoteCell(text: string): string {
  return /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * One cell of CSV output. Labels come from the other party, so one that a spreadsheet would run,
 * such as `=1+1`, gets a leading apostrophe and stays text. Plain numbers are left alone.
 */
export function csvCell(text: string): string {
  return quoteCell(FORMULA.test(text) && !NUMBER.test(text) ? `'${text}` : text);
}

/** One row of CSV output, without its line end. */
export function csvRow(cells: readonly string[]): string {
  return cells.map(csvCell).join();
}

/** A string, which the end of a piece may cut short, or what Python writes outside JSON's grammar. */
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*("?)|NaN|-?Infinity/gs;

/** How much of a text's end may be the start of an escape or of a constant. */
function unfinished(text: string): number {
  let slashes = 0;
  while (text[text.length - 1 - slashes] === '\\') slashes++;
  return slashes > 0
    ? slashes % 2
    : /(?:N|NaN?|-|-?I[nfity]{0,7})?$/.exec(text.slice(-9))![0].length;
}

/** JSON in which `NaN` has become `null`, and an infinity a string. */
export async function* withoutConstants(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let [opening, rest] = ['', ''];
  for await (const piece of pieces) {
    const text = rest + piece;
    const end = text.length - unfinished(text);
    let isOpen = false;
    const mended = (opening + text.slice(0, end)).replace(TOKEN, (token, closing?: string) => {
      isOpen = closing === '';
      if (closing !== undefined) return token;
      return token === 'NaN' ? 'null' : `"${token}"`;
    });
    yield mended.slice(opening.length);
    [opening, rest] = [isOpen ? '"' : '', text.slice(end)];
  }
  yield rest;
}

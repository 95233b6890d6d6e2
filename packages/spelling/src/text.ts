import { PepsiError } from 'pepsi-psi/backend';

/** Zero-width spaces and direction marks, which come along when text is copied from a page. */
export const INVISIBLE = /[\s\u200B\u200E\u200F\u202A-\u202E\u2060\u2066-\u2069]/;

/** A spreadsheet's rounded display of a long number. */
export const SCIENTIFIC = /^[+-]?\d([.,]\d+)?E[+-]\d{2,3}$/i;

function isInvisible(text: string, at: number): boolean {
  const code = text.charCodeAt(at);
  return (code <= 0x20 || code >= 0x7f) && INVISIBLE.test(text[at]);
}

/** The text without spaces or invisible marks at its ends. */
export function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isInvisible(text, start)) start++;
  while (start < end && isInvisible(text, end - 1)) end--;
  return text.slice(start, end);
}

/** A text from a file or a peer, made short and safe to print inside a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);
}

/** A count with its noun: "1 row", "2 rows". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** The refusal of one written id. */
export function invalidId(text: string, reason: string): PepsiError {
  return new PepsiError('INVALID_INPUT', `${quote(text)} ${reason}`);
}

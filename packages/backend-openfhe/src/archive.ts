import { unavailable } from './load.js';
import { WORD_BYTES, type Residues } from './residues.js';

/**
 * OpenFHE's serialization of one object, split into its residues and the frame around them.
 *
 * An archive names a context, classes to construct and lengths to allocate, and the parser aborts
 * on any that it dislikes. So no peer's archive is ever parsed: a peer sends residues, and they are
 * put into the frame of an object of the same shape that this process made itself.
 */
export interface Archive {
  readonly frame: Frame;
  /** The residues, in the wire format. */
  readonly wire: Uint8Array;
  /** How many primes each polynomial has. */
  readonly level: number;
}

/** The bytes before, between and after the runs of residues, as one character each. */
export type Frame = readonly string[];

/** Splits an archive that OpenFHE wrote, which must hold these polynomials and no others. */
export function split(
  archive: Uint8Array,
  residues: Residues,
  polynomials: number,
  level: number,
): Archive {
  const { degree, primes, runBytes } = residues;
  const view = new DataView(archive.buffer, archive.byteOffset, archive.length);
  const text = (start: number, end?: number): string =>
    Array.from(archive.subarray(start, end), (byte) => String.fromCharCode(byte)).join('');
  const frame: string[] = [];
  const wire = new Uint8Array(polynomials * level * runBytes);

  // A run is written as its length, its residues and its prime, each in one word.
  let gap = 0;
  for (let start = WORD_BYTES; start + (degree + 1) * WORD_BYTES <= archive.length; start++) {
    const end = start + degree * WORD_BYTES;
    if (view.getUint32(start - WORD_BYTES, true) !== degree) continue;
    if (view.getBigUint64(end, true) !== primes[frame.length % level]) continue;
    residues.write(wire, frame.length, level, archive.subarray(start, end));
    frame.push(text(gap, start));
    start = gap = end;
  }
  if (frame.length !== polynomials * level || archive.length - gap >= degree * WORD_BYTES) {
    throw unavailable('This build of OpenFHE serializes in a way that the adapter does not know.');
  }
  return { frame: [...frame, text(gap)], wire, level };
}

/** Puts checked residues into a frame. */
export function join({ frame, wire, level }: Archive, residues: Residues): Uint8Array {
  const run = residues.degree * WORD_BYTES;
  const archive = new Uint8Array(frame.join('').length + (frame.length - 1) * run);
  let at = 0;
  for (const [index, gap] of frame.entries()) {
    if (index > 0) {
      archive.set(residues.read(wire, index - 1, level), at);
      at += run;
    }
    for (const character of gap) archive[at++] = character.charCodeAt(0);
  }
  return archive;
}

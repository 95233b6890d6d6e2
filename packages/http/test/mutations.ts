import { createHash } from 'node:crypto';
import fc from 'fast-check';

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest();

/** The same bytes with their last 32 made the checksum of the rest, as in every message. */
export function resealed(bytes) {
  const covered = bytes.subarray(0, -32);
  return Buffer.concat([covered, sha256(covered)]);
}

/** Variants of a message, none equal to it. With `reseal`, they pass the checksum. */
export function mutations(message, { reseal }) {
  const last = message.length - (reseal ? 33 : 1);
  // Headers and lengths lie near the ends.
  const place = fc.oneof(
    fc.nat(Math.min(last, 160)),
    fc.nat(last),
    fc.nat(Math.min(last, 160)).map((back) => last - back),
  );
  const edited = (edit) => {
    const copy = Buffer.from(message);
    edit(copy);
    return copy;
  };
  const noise = fc.uint8Array({ minLength: 1, maxLength: 40 });
  return fc
    .oneof(
      fc.tuple(place, fc.nat(7)).map(([at, bit]) => edited((copy) => (copy[at] ^= 1 << bit))),
      fc.tuple(place, noise).map(([at, bytes]) => edited((c) => Buffer.from(bytes).copy(c, at))),
      fc
        .tuple(place, fc.constantFrom(0, 0x7f, 0xff), fc.constantFrom(4, 8, 5000))
        .map(([at, byte, run]) => edited((copy) => copy.subarray(at, at + run).fill(byte))),
      place.map((at) => Buffer.from(message.subarray(0, at))),
      fc
        .tuple(place, noise)
        .map(([at, bytes]) =>
          Buffer.concat([message.subarray(0, at), bytes, message.subarray(at)]),
        ),
    )
    .map((bytes) => (reseal ? resealed(bytes) : bytes))
    .filter((bytes) => !bytes.equals(message));
}

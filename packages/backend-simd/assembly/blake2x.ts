// SEAL's generator of public randomness: BLAKE2Xb (RFC 7693, and the BLAKE2X extension), keyed with a
// 64-byte seed, over a block counter. No library for WebAssembly has the extension. Nothing secret
// comes near this code, and the tests compare it with SEAL's.

/** The bytes that one value of the counter gives. */
export const BLOCK_BYTES: u32 = 4096;

// prettier-ignore
const IV = memory.data<u32>([
  0xf3bcc908, 0x6a09e667, 0x84caa73b, 0xbb67ae85, 0xfe94f82b, 0x3c6ef372, 0x5f1d36f1, 0xa54ff53a,
  0xade682d1, 0x510e527f, 0x2b3e6c1f, 0x9b05688c, 0xfb41bd6b, 0x1f83d9ab, 0x137e2179, 0x5be0cd19,
]);

// prettier-ignore
const SIGMA = memory.data<u8>([
   0,  1,  2,  3,  4,  5,  6,  7,  8,  9, 10, 11, 12, 13, 14, 15,
  14, 10,  4,  8,  9, 15, 13,  6,  1, 12,  0,  2, 11,  7,  5,  3,
  11,  8, 12,  0,  5,  2, 15, 13, 10, 14,  3,  6,  7,  1,  9,  4,
   7,  9,  3,  1, 13, 12, 11, 14,  2,  6,  5, 10,  4,  0, 15,  8,
   9,  0,  5,  7,  2,  4, 10, 15, 14,  1, 11, 12,  6,  8,  3, 13,
   2, 12,  6, 10,  0, 11,  8,  3,  4, 13,  7,  5, 15, 14,  1,  9,
  12,  5,  1, 15, 14, 13,  4, 10,  0,  7,  6,  3,  9,  2,  8, 11,
  13, 11,  7, 14, 12,  1,  3,  9,  5,  0, 15,  4,  8,  6,  2, 10,
   6, 15, 14,  9, 11,  3,  0,  8, 12,  2, 13,  7,  1,  4, 10,  5,
  10,  2,  8,  4,  7,  6,  1,  5, 15, 11,  9, 14,  3, 12, 13,  0,
]);

const WORK = memory.data(128, 16);
const MESSAGE = memory.data(128, 16);

/** Writes the block with this number. */
export function writeBlock(out: usize, seed: usize, counter: u64): void {
  const outputLength = (<u64>BLOCK_BYTES) << 32;

  // The root: digest length 64, key length 64, fanout 1, depth 1.
  start(out, 0x01014040, outputLength, 0);
  setMessage(seed, 64);
  compress(out, 128, false);
  setMessage(seed, 0);
  store<u64>(MESSAGE, counter);
  compress(out, 136, true);

  // Each leaf hashes the root: digest, leaf and inner lengths 64, and its own offset.
  setMessage(out, 64);
  for (let leaf: u32 = 0; leaf < BLOCK_BYTES / 64; leaf++, out += 64) {
    start(out, 64 | ((<u64>64) << 32), outputLength | leaf, 64 << 8);
    compress(out, 64, true);
  }
}

/** The first state, from the first three words of the parameter block. */
function start(state: usize, first: u64, second: u64, third: u64): void {
  copyWords(state, IV);
  xorWord(state, 0, first);
  xorWord(state, 1, second);
  xorWord(state, 2, third);
}

function setMessage(source: usize, length: u32): void {
  memory.fill(MESSAGE, 0, 128);
  memory.copy(MESSAGE, source, length);
}

function compress(state: usize, bytesSoFar: u64, isLast: bool): void {
  copyWords(WORK, state);
  copyWords(WORK + 64, IV);
  xorWord(WORK, 12, bytesSoFar);
  if (isLast) xorWord(WORK, 14, -1);
  for (let round: u32 = 0; round < 12; round++) {
    const order = SIGMA + 16 * (round % 10);
    // The four columns, and then the four diagonals.
    for (let step: u32 = 0; step < 8; step++) {
      const slant = step >> 2;
      mix(
        WORK + 8 * (step & 3),
        WORK + 32 + 8 * ((step + slant) & 3),
        WORK + 64 + 8 * ((step + 2 * slant) & 3),
        WORK + 96 + 8 * ((step + 3 * slant) & 3),
        load<u64>(MESSAGE + 8 * <usize>load<u8>(order + 2 * step)),
        load<u64>(MESSAGE + 8 * <usize>load<u8>(order + 2 * step, 1)),
      );
    }
  }
  for (let word: u32 = 0; word < 8; word++) {
    xorWord(state, word, load<u64>(WORK + 8 * word) ^ load<u64>(WORK + 8 * word, 64));
  }
}

/** The function G, on the words at four addresses. */
function mix(atA: usize, atB: usize, atC: usize, atD: usize, x: u64, y: u64): void {
  let b = load<u64>(atB);
  let a = load<u64>(atA) + b + x;
  let d = rotr<u64>(load<u64>(atD) ^ a, 32);
  let c = load<u64>(atC) + d;
  b = rotr<u64>(b ^ c, 24);
  a += b + y;
  d = rotr<u64>(d ^ a, 16);
  c += d;
  store<u64>(atA, a);
  store<u64>(atB, rotr<u64>(b ^ c, 63));
  store<u64>(atC, c);
  store<u64>(atD, d);
}

/** Copies eight words. */
function copyWords(to: usize, source: usize): void {
  for (let at: usize = 0; at < 64; at += 8) store<u64>(to + at, load<u64>(source + at));
}

function xorWord(words: usize, index: u32, value: u64): void {
  store<u64>(words + 8 * index, load<u64>(words + 8 * index) ^ value);
}

import { PepsiError } from 'pepsi-psi/backend';
import type { Polynomial } from './engine.js';
import { bitLength } from './primes.js';

// Residues are packed least significant bit first, each in as many bits as its prime has. N is a
// multiple of 32, so the residues of one prime fill whole words. Hosts are little-endian, as
// WebAssembly is.

/** The bits of the largest residue. A rounded polynomial has a power of two in place of a prime. */
function widthOf(modulus: bigint): number {
  return bitLength(modulus - 1n);
}

/** The length of one packed polynomial. */
export function packedBytes(degree: number, primes: readonly bigint[]): number {
  return primes.reduce((sum, prime) => sum + (degree * widthOf(prime)) / 8, 0);
}

/** Packs a polynomial whose residues are reduced modulo these primes. */
export function pack(polynomial: Polynomial, primes: readonly bigint[]): Uint8Array {
  const degree = polynomial.length / (2 * primes.length);
  const words = new Uint32Array(packedBytes(degree, primes) / 4);
  let position = 0;
  primes.forEach((prime, row) => {
    const bits = widthOf(prime);
    packRow(polynomial.subarray(2 * degree * row, 2 * degree * (row + 1)), bits, words, position);
    position += degree * bits;
  });
  return new Uint8Array(words.buffer);
}

/**
 * Reads exactly {@link packedBytes} bytes that a peer may have written.
 *
 * @throws {@link PepsiError} `MALFORMED_MESSAGE` if a residue is not below its prime.
 */
export function unpack(bytes: Uint8Array, degree: number, primes: readonly bigint[]): Polynomial {
  // The copy is aligned, and its spare words let every residue be read in the same way.
  const words = new Uint32Array(bytes.length / 4 + 2);
  new Uint8Array(words.buffer).set(bytes);
  const polynomial = new Uint32Array(2 * degree * primes.length);
  let position = 0;
  primes.forEach((prime, row) => {
    const residues = polynomial.subarray(2 * degree * row, 2 * degree * (row + 1));
    if (!unpackRow(words, position, prime, residues)) {
      throw new PepsiError('MALFORMED_MESSAGE', 'A key or ciphertext holds a value out of range.');
    }
    position += degree * widthOf(prime);
  });
  return polynomial;
}

function packRow(residues: Uint32Array, bits: number, words: Uint32Array, start: number): void {
  for (let at = 0, position = start; at < residues.length; at += 2, position += bits) {
    const word = position >>> 5;
    const shift = position & 31;
    const low = residues[at];
    const high = residues[at + 1];
    // Shifts count modulo 32, so one by 32 − shift is taken in two steps.
    words[word] |= low << shift;
    if (shift + bits > 32) words[word + 1] |= ((low >>> 1) >>> (31 - shift)) | (high << shift);
    if (shift + bits > 64) words[word + 2] |= high >>> (32 - shift);
  }
}

function unpackRow(words: Uint32Array, start: number, prime: bigint, into: Uint32Array): boolean {
  const bits = widthOf(prime);
  const mask = (1n << BigInt(bits)) - 1n;
  const lowMask = Number(BigInt.asIntN(32, mask));
  const highMask = Number(mask >> 32n);
  const primeLow = Number(BigInt.asUintN(32, prime));
  const primeHigh = Number(prime >> 32n);
  for (let at = 0, position = start; at < into.length; at += 2, position += bits) {
    const word = position >>> 5;
    const shift = position & 31;
    const middle = words[word + 1];
    const low = (((words[word] >>> shift) | ((middle << 1) << (31 - shift))) & lowMask) >>> 0;
    const high = ((middle >>> shift) | ((words[word + 2] << 1) << (31 - shift))) & highMask;
    if (high > primeHigh || (high === primeHigh && low >= primeLow)) return false;
    into[at] = low;
    into[at + 1] = high;
  }
  return true;
}

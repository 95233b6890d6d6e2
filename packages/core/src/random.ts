import { hmac } from '@noble/hashes/hmac.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { PepsiError } from 'pepsi-psi/backend';
import { keyStream } from '#backend';

/** A cryptographic stream of random numbers. */
export interface RandomStream {
  /** Uniform 32-bit words. */
  words(count: number): Uint32Array;
  /** Integers drawn uniformly from [0, bound), for a bound from 1 to 2^32. */
  uniform(count: number, bound: number): Uint32Array;
  /** One integer drawn uniformly from [0, bound), for any positive bound. */
  below(bound: bigint): bigint;
}

const BUFFER_WORDS = 1024;

/** 32 bytes from the platform's cryptographic generator. */
export function freshSeed(): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(32));
}

/** A 32-byte key that is independent of those for other purposes. */
export function deriveKey(seed: Uint8Array, purpose: string): Uint8Array {
  return hmac(sha256, seed, new TextEncoder().encode(purpose));
}

/**
 * The stream that a secret seed gives for a purpose: for a mask that the client should be able to take
 * off once it has the seed. Streams for different purposes are independent.
 */
export function streamFromSeed(seed: Uint8Array, purpose: string): RandomStream {
  return new SeededStream(seed, purpose);
}

/** The `random` of a function's steps, from the secret of one response. */
export function masksFrom(secret: Uint8Array): (purpose: string) => RandomStream {
  const seed = deriveKey(secret, 'function');
  return (purpose) => new SeededStream(seed, purpose);
}

/** The numbers below `count` in a uniform order (Fisher and Yates). */
export function shuffledIndices(random: RandomStream, count: number): Int32Array {
  const order = new Int32Array(count);
  const words = random.words(count);
  for (let last = 0; last < count; last++) {
    // A word of 31 bits is used unless it lies past the last whole multiple of the bound.
    const word = words[last] >>> 1;
    let place = word % (last + 1);
    if (word - place > 0x7fffffff - last) [place] = random.uniform(1, last + 1);
    order[last] = order[place];
    order[place] = last;
  }
  return order;
}

/** ChaCha20 under a key derived from a seed and a purpose: the same numbers wherever it is made. */
export class SeededStream implements RandomStream {
  private readonly key: Uint8Array;
  private calls = 0;
  private buffer: Uint32Array = new Uint32Array(0);
  private used = 0;

  constructor(seed: Uint8Array, purpose: string) {
    this.key = deriveKey(seed, purpose);
  }

  words(count: number): Uint32Array {
    return keyStream(this.key, [this.calls++, 0, 0], count);
  }

  uniform(count: number, bound: number): Uint32Array {
    if (!Number.isInteger(bound) || bound < 1 || bound > 2 ** 32) {
      throw new PepsiError('INVALID_INPUT', 'A random bound must be an integer from 1 to 2^32.');
    }
    // Words past the last whole multiple of the bound would favour small results.
    const limit = 2 ** 32 - (2 ** 32 % bound);
    const result = new Uint32Array(count);
    for (let index = 0; index < count;) {
      const word = this.word();
      if (word < limit) result[index++] = word - Math.floor(word / bound) * bound;
    }
    return result;
  }

  below(bound: bigint): bigint {
    if (bound < 1n) throw new PepsiError('INVALID_INPUT', 'A random bound must be positive.');
    const bits = (bound - 1n).toString(2).length;
    for (;;) {
      let candidate = 0n;
      for (let have = 0; have < bits; have += 32) {
        candidate = (candidate << 32n) | BigInt(this.word());
      }
      candidate = BigInt.asUintN(bits, candidate);
      if (candidate < bound) return candidate;
    }
  }

  private word(): number {
    if (this.used === this.buffer.length) [this.buffer, this.used] = [this.words(BUFFER_WORDS), 0];
    return this.buffer[this.used++];
  }
}

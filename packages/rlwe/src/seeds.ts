import { chacha20 } from '@noble/ciphers/chacha.js';
import { IN_NODE } from '#backend';

/** The length of the seed that stands for a uniform polynomial beside hybrid keys. */
export const HYBRID_SEED_BYTES = 32;

/** Node's own ChaCha20 is many times as fast, above all in a new thread. */
const platform = IN_NODE ? process.getBuiltinModule?.('node:crypto') : undefined;
const native = platform?.getCiphers().includes('chacha20') ? platform : undefined;

/**
 * The uniform residues that a seed stands for modulo one prime below 2^30.
 *
 * They come from ChaCha20 under the seed, with the prime and a count of attempts as the first two
 * words of the nonce. Each attempt gives a word for each residue still missing.
 * Those below the largest multiple of the prime that
 * 32 bits hold are reduced, and the others are passed over.
 */
export function expandSeed(seed: Uint8Array, degree: number, prime: number): Int32Array {
  const limit = 2 ** 32 - (2 ** 32 % prime);
  const residues = new Int32Array(degree);
  for (let attempt = 0, filled = 0; filled < degree; attempt++) {
    const nonce = new Uint8Array(Uint32Array.of(prime, attempt, 0).buffer);
    const words = keyStream(seed, nonce, degree - filled);
    for (let at = 0; at < words.length; at++) {
      if (words[at] < limit) residues[filled++] = words[at] % prime;
    }
  }
  return residues;
}

function keyStream(key: Uint8Array, nonce: Uint8Array, words: number): Uint32Array {
  const bytes = new Uint8Array(4 * words);
  // OpenSSL takes the block counter as the first word of the nonce.
  if (native) {
    bytes.set(
      native.createCipheriv('chacha20', key, Uint8Array.of(0, 0, 0, 0, ...nonce)).update(bytes),
    );
  } else chacha20(key, nonce, bytes, bytes);
  return new Uint32Array(bytes.buffer);
}

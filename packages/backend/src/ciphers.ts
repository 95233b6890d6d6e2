// Two ciphers on arrays of words. Node's own are many times as fast, above all in a new thread.
import { ecb } from '@noble/ciphers/aes.js';
import { chacha20 } from '@noble/ciphers/chacha.js';
import { IN_NODE } from './node.js';

const platform = IN_NODE ? process.getBuiltinModule?.('node:crypto') : undefined;
const native = platform?.getCiphers().includes('chacha20') ? platform : undefined;

/** The start of ChaCha20's stream under a 32-byte key and a nonce of three words. */
export function keyStream(key: Uint8Array, nonce: readonly number[], words: number): Uint32Array {
  const zeros = new Uint8Array(4 * words);
  // OpenSSL takes the block counter as the first word of the nonce.
  const counted = new Uint8Array(Uint32Array.of(0, ...nonce).buffer);
  return wordsOf(
    native?.createCipheriv('chacha20', key, counted).update(zeros) ??
      chacha20(key, counted.subarray(4), zeros, zeros),
  );
}

/** Each block of four words, encrypted on its own with AES under a 16-byte key. */
export function encryptBlocks(key: Uint8Array, blocks: Uint32Array): Uint32Array {
  const bytes = new Uint8Array(blocks.buffer, blocks.byteOffset, blocks.byteLength);
  return wordsOf(
    native?.createCipheriv('aes-128-ecb', key, null).update(bytes) ??
      ecb(key, { disablePadding: true }).encrypt(bytes),
  );
}

/** The words of some bytes, in a buffer that holds nothing else. */
function wordsOf(bytes: Uint8Array): Uint32Array {
  return new Uint32Array(
    bytes.length === bytes.buffer.byteLength ? bytes.buffer : new Uint8Array(bytes).buffer,
  );
}

/**
 * The default backend: SEAL's keys and ciphertexts, with an evaluator of our own in WebAssembly
 * SIMD. It runs in Node and in browsers.
 *
 * @module pepsi-psi/backend-simd
 */
export { simd } from './simd.js';

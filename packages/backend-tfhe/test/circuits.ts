import { expect } from 'vitest';

export const space = { slots: 1, plaintextModulus: 16, rows: 1 };

/** Needs with a layer for each `[operation, terms, weight]` after the fresh ciphertexts. */
export function needsOf(...products) {
  const layers = [['encrypt'], ...products].map(([operation, terms = 1, weight = 1]) => ({
    operation,
    terms,
    weight,
    rotates: false,
  }));
  return { space, layers, rotations: [], floodBits: 0 };
}

const equalityLayers = [
  ['multiplyPlain', 30],
  ['lookup', 20],
];
export const equality = needsOf(...equalityLayers);
export const labelled = needsOf(...equalityLayers, ['multiplyPlain', 20, 2]);

export const refusal = (code, pattern = /./) =>
  expect.objectContaining({ name: 'PepsiError', code, message: expect.stringMatching(pattern) });

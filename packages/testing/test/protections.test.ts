// Each thing that makes interpolation private is taken out in turn, and the leak check must notice.
import fc from 'fast-check';
import { cardinality } from 'pepsi-psi/circuits';
import { intersection } from 'pepsi-psi/intersection';
import { labels } from 'pepsi-psi/labels';
import { checkLeaks } from 'pepsi-psi/testing';
import { afterEach, describe, expect, test, vi } from 'vitest';
import * as secrets from '../../core/src/interpolation/secrets.js';
import * as shuffle from '../../core/src/interpolation/shuffle.js';

afterEach(() => void vi.restoreAllMocks());

const withLabels = { function: labels, label: fc.uint8Array({ minLength: 1, maxLength: 2 }) };
const LEAK = /leaks: .* tells apart two sets that should both reveal only/;
const zeros = (like) => new Uint32Array(like.length);

/** Passes what a function of a module returns through `change`. */
function spoil(module, name, change) {
  const real = module[name];
  vi.spyOn(module, name).mockImplementation((...given) => change(real(...given), ...given));
}

describe('the leak check fails', { tags: ['long'] }, () => {
  test('without masks', async () => {
    spoil(secrets, 'drawMasks', (masks) => masks.map((row) => row.map(zeros)));
    await expect(checkLeaks({ function: intersection })).rejects.toThrow(LEAK);
  });

  test('with masks that are not new for each response', async () => {
    const real = secrets.drawMasks;
    spoil(secrets, 'drawMasks', (_, layout, secret, ...rest) =>
      real(layout, new Uint8Array(secret.length), ...rest),
    );
    await expect(checkLeaks({ function: intersection })).rejects.toThrow(LEAK);
  });

  test('without the masks of the labels alone', async () => {
    spoil(secrets, 'drawMasks', (masks, { shape }) =>
      masks.map((row, limb) => (limb < shape.fingerprintLimbs ? row : row.map(zeros))),
    );
    await expect(checkLeaks(withLabels)).rejects.toThrow(LEAK);
  });

  test('without the shift of the groups', async () => {
    spoil(secrets, 'drawShifts', zeros);
    // Two servers may deal the matches of one client alike, but not those of eight.
    await expect(checkLeaks({ function: intersection, runs: 8 })).rejects.toThrow(LEAK);
  });

  test('without secret dummies, by a request of false powers', async () => {
    spoil(secrets, 'drawDummies', zeros);
    await expect(checkLeaks({ function: intersection })).rejects.toThrow(/false powers/);
  });

  test('for a count without the shuffle', async () => {
    vi.spyOn(shuffle, 'permuteBins').mockImplementation((machine, shape, tables) => tables);
    await expect(checkLeaks({ function: cardinality })).rejects.toThrow(LEAK);
  });
});

test.for([{ function: intersection }, withLabels, { function: cardinality }])(
  '$function.name passes with all of them',
  { tags: 'long' },
  async (check) => expect((await checkLeaks(check)).compared).not.toEqual([]),
);

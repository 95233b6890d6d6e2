import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { decode, encode } from 'cborg';
import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { createServerSet, PepsiError } from 'pepsi-psi/core';
import { openSet, readRevision, saveSet } from 'pepsi-psi/store';
import { freshPath, plain } from './helpers.js';

const FIXTURE = fileURLToPath(new URL('./fixtures/version-1.set', import.meta.url));
const original = readFileSync(FIXTURE);
const columnsAt = 48 + original.readUInt32LE(12);
const header = decode(original.subarray(48, columnsAt));
let path;
beforeEach(() => void (path = freshPath()));

function openBytes(bytes) {
  writeFileSync(path, bytes);
  return openSet(path);
}

/** The bytes with a checksum that is right for them. */
function sealed(bytes) {
  const hash = createHash('sha256').update(bytes.subarray(0, 16)).update(bytes.subarray(48));
  return Buffer.concat([bytes.subarray(0, 16), hash.digest(), bytes.subarray(48)]);
}

function withHeader(bytes) {
  const file = Buffer.concat([original.subarray(0, 48), bytes, original.subarray(columnsAt)]);
  file.writeUInt32LE(bytes.length, 12);
  return sealed(file);
}

function changed(change) {
  const bytes = Buffer.from(original);
  change(bytes);
  return bytes;
}

describe('format version 1', () => {
  const set = createServerSet(
    [
      { id: 'ann@example.org', label: 'Ann', values: { price: '19.99', visits: 3 } },
      { id: 'bob@example.org', label: '', values: { price: '-5.00', visits: 2n ** 53n + 1n } },
      { id: 'zoë@example.org', label: '🙂\0', values: { price: '0.01', visits: 0 } },
    ],
    { annotations: { normalize: 'email', keyColumns: '1' } },
  );

  it('still opens', async () => {
    expect(plain((await openSet(FIXTURE)).set)).toEqual(plain(set));
  });

  it('is what this release writes, with the documented checksum', async () => {
    const copy = freshPath();
    expect(await saveSet(copy, set)).toBe(sealed(original).toString('hex', 16, 48));
    expect(readFileSync(copy)).toEqual(original);
  });
});

describe('a file that is not a whole set', () => {
  it('is refused if any one byte is changed', async () => {
    for (let at = 0; at < original.length; at++) {
      const code = at >= 8 && at < 12 ? 'UNSUPPORTED_VERSION' : 'DAMAGED_SET';
      const bytes = changed((bytes) => (bytes[at] ^= 2 << (at % 7)));
      await expect(openBytes(bytes)).rejects.toMatchObject({ code });
    }
  });

  it('is refused at any other length', async () => {
    for (let length = 0; length <= original.length + 1; length++) {
      if (length === original.length) continue;
      const bytes = Buffer.concat([original], length);
      await expect(openBytes(bytes)).rejects.toMatchObject({ code: 'DAMAGED_SET' });
    }
  });

  it('is named, with its version if that is newer', async () => {
    const newer = changed((bytes) => (bytes[8] = 4)).subarray(0, 12);
    await expect(openBytes(newer)).rejects.toThrow(`${path} is in format version 4`);
    await expect(readRevision(path)).rejects.toMatchObject({ code: 'UNSUPPORTED_VERSION' });
    await expect(openBytes('id,name\n')).rejects.toThrow(`${path} is not a prepared set`);
  });

  const valuesAt = columnsAt + 3 * 16;
  it.each([
    ['claims 2^50 items', withHeader(encode({ ...header, size: 2 ** 50 })), /header implies/],
    ['claims a header of 4 GB', sealed(changed((bytes) => bytes.fill(255, 12, 16))), /not fit/],
    ['nests its header deeply', withHeader(Buffer.alloc(100_000, 0x81)), /cannot be read/],
    [
      'has a label over its limit',
      withHeader(encode({ ...header, labels: { ...header.labels, limit: 4 } })),
      /rules/,
    ],
    [
      'has labels that are not lists',
      withHeader(encode({ ...header, labels: { ...header.labels, lists: true } })),
      /rules/,
    ],
    [
      'repeats a key',
      sealed(changed((bytes) => bytes.fill(0, columnsAt, columnsAt + 32))),
      /rules/,
    ],
    [
      'has a sum out of range',
      sealed(changed((bytes) => bytes.fill(0x7f, valuesAt, valuesAt + 16))),
      /rules/,
    ],
  ])('is refused despite a right checksum if it %s', async (_, bytes, message) => {
    const expected = { code: 'DAMAGED_SET', message: expect.stringMatching(message) };
    await expect(openBytes(bytes)).rejects.toMatchObject(expected);
  });

  it('gives a typed error or a consistent set, however it was altered and sealed again', async () => {
    const edits = fc.array(fc.tuple(fc.nat(original.length - 1), fc.nat(255)), {
      minLength: 1,
      maxLength: 4,
    });
    const anyValue = fc.oneof(fc.nat(9000), fc.jsonValue({ maxDepth: 2 }));
    const anyFile = fc.oneof(
      edits.map((list) =>
        sealed(changed((bytes) => list.forEach(([at, byte]) => (bytes[at] = byte)))),
      ),
      fc.uint8Array().map(withHeader),
      fc
        .tuple(fc.constantFrom(...Object.keys(header)), anyValue)
        .map(([key, value]) => withHeader(encode({ ...header, [key]: value }))),
      fc
        .tuple(fc.constantFrom(...Object.keys(header.labels)), anyValue)
        .map(([key, value]) =>
          withHeader(encode({ ...header, labels: { ...header.labels, [key]: value } })),
        ),
    );
    const outcomes = new Set();
    await fc.assert(
      fc.asyncProperty(anyFile, async (bytes) => {
        const { set, error } = await openBytes(bytes).catch((error) => ({ error }));
        outcomes.add(error?.code ?? 'opened');
        if (error) return void expect(error).toBeInstanceOf(PepsiError);
        expect(set.keys.length).toBe(4 * set.size);
        expect(set.labels.offsets[set.size]).toBe(set.labels.bytes.length);
      }),
      { numRuns: 1500 },
    );
    outcomes.delete('UNSUPPORTED_VERSION');
    expect(outcomes).toEqual(new Set(['opened', 'DAMAGED_SET']));
  });
});

/** From the rows of a plain set to those of a set behind the PRF, and back. Their order stays. */
import { randomFillSync } from 'node:crypto';
import { labelAt, oprfKeyOf, PepsiError, type LabelColumn, type ServerSet } from 'pepsi-psi/core';
import { allocate, KEY_WORDS, MAX_LABEL_BYTES, OPRF_KEY_NOTE, OPRF_LISTS_NOTE } from '#core';
import { isEitherKey, openLabel, SEAL_BYTES, sealLabel, writeStandIn } from '#core';

/** F of the id in a row. */
export type OutputAt = (row: number) => Uint8Array;

/** `randomFillSync` takes less than 2^31 bytes at a time. */
const RANDOM_CHUNK_BYTES = 2 ** 30;

/** @throws {@link PepsiError} `UNSUPPORTED` for a kind of set that cannot be put behind the PRF. */
export function checkSealable(set: Pick<ServerSet, 'ids' | 'annotations'>, labelBytes = 0): void {
  const most = MAX_LABEL_BYTES - SEAL_BYTES;
  const refuse = (message: string): never => {
    throw new PepsiError('UNSUPPORTED', message);
  };
  if (oprfKeyOf(set) !== undefined) refuse('The set is behind an oblivious PRF already.');
  if (isEitherKey(set)) {
    refuse('A set that matches on either key cannot be put behind an oblivious PRF.');
  }
  if (set.ids === 'uint32') {
    refuse("An oblivious PRF's outputs do not fit in uint32 ids. Use text ids (--ids text).");
  }
  if (labelBytes > most) {
    refuse(`Behind an oblivious PRF, labelBytes (--label-bytes) is at most ${most}.`);
  }
}

/** The keys that a set behind the PRF has for some ids. */
export function standInKeys(size: number, outputAt: OutputAt): Uint32Array {
  const keys = allocate(Uint32Array, size * KEY_WORDS.text);
  for (let row = 0; row < size; row++) writeStandIn(outputAt(row), keys, row);
  return keys;
}

/** Puts stand-ins in place of the ids, and seals each label under a fresh nonce. */
export function sealRows(plain: ServerSet, outputAt: OutputAt, publicKey: string): ServerSet {
  const { size, labels } = plain;
  const sealed = labels && randomLabels(size, labels.limit + SEAL_BYTES);
  for (let row = 0; sealed && row < size; row++) {
    sealLabel(outputAt(row), labelAt(labels, row), labelAt(sealed, row));
  }
  return {
    ...plain,
    keys: standInKeys(size, outputAt),
    ...(sealed && { labels: sealed }),
    annotations: {
      ...plain.annotations,
      [OPRF_KEY_NOTE]: publicKey,
      ...(labels?.lists && { [OPRF_LISTS_NOTE]: 'true' }),
    },
  };
}

/** The formats and notes of the plain set that a sealed one was made from, with no rows. */
export function plainFormatOf({ ids, labels, values, annotations }: ServerSet): ServerSet {
  const isOwn = ([name]: string[]): boolean => name !== OPRF_KEY_NOTE && name !== OPRF_LISTS_NOTE;
  const lists = Object.hasOwn(annotations, OPRF_LISTS_NOTE);
  return {
    ids,
    size: 0,
    keys: new Uint32Array(0),
    ...(labels && { labels: columnOf([], { limit: labels.limit - SEAL_BYTES, lists }) }),
    values: values.map(({ name, decimals }) => ({ name, decimals, values: new BigInt64Array(0) })),
    annotations: Object.fromEntries(Object.entries(annotations).filter(isOwn)),
  };
}

/** Undoes {@link sealRows}, for rows whose plain keys are known. */
export function openRows(sealed: ServerSet, keys: Uint32Array, outputAt: OutputAt): ServerSet {
  const { size, values } = sealed;
  const { labels: format, ...rest } = plainFormatOf(sealed);
  const open = (_: unknown, row: number): Uint8Array =>
    openLabel(outputAt(row), labelAt(sealed.labels!, row));
  const labels = format && columnOf(Array.from({ length: size }, open), format);
  return { ...rest, size, keys, values, ...(labels && { labels }) };
}

/** Sealed rows with more filling, so that they are as long as those under a higher limit. */
export function lengthenRows(sealed: ServerSet, limit: number): ServerSet {
  const { size, labels } = sealed;
  if (!labels || labels.limit === limit) return sealed;
  const longer = randomLabels(size, limit);
  for (let row = 0; row < size; row++) labelAt(longer, row).set(labelAt(labels, row));
  return { ...sealed, labels: longer };
}

function randomLabels(size: number, limit: number): LabelColumn {
  const bytes = allocate(Uint8Array, size * limit);
  for (let at = 0; at < bytes.length; at += RANDOM_CHUNK_BYTES) {
    randomFillSync(bytes.subarray(at, at + RANDOM_CHUNK_BYTES));
  }
  const offsets = allocate(Float64Array, size + 1).map((_, row) => row * limit);
  return { offsets, bytes, limit, lists: false };
}

function columnOf(
  labels: readonly Uint8Array[],
  { limit, lists }: Pick<LabelColumn, 'limit' | 'lists'>,
): LabelColumn {
  const offsets = new Float64Array(labels.length + 1);
  labels.forEach(({ length }, row) => (offsets[row + 1] = offsets[row] + length));
  return { offsets, bytes: Buffer.concat(labels), limit, lists };
}

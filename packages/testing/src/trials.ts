import fc from 'fast-check';
import { PepsiError, type Id, type IdKind } from 'pepsi-psi/core';
import type { Row } from './cases.js';
import { isArbitrary, type Settings } from './options.js';

/** All that is generated for one run. A failure prints it. */
export interface Trial {
  readonly kind: IdKind;
  readonly server: readonly Row[];
  readonly ids: readonly Id[];
  readonly options: unknown;
  readonly input: unknown;
  /** The key of the hash functions, so that a failure repeats with the same bins. */
  readonly hashSeed: string;
}

/** How many distinct ids each party has, and how many of them both have. */
export interface Shape {
  readonly server: number;
  readonly client: number;
  readonly shared: number;
}

type Sizes = Pick<Settings<unknown, unknown, unknown>, 'serverSize' | 'clientSize'>;

/** The shapes that every check starts with. The first is the most telling, for checks of one run. */
export function edgeShapes({ serverSize: server, clientSize: client }: Sizes): Shape[] {
  const most = Math.min(server, client);
  return [
    { server, client, shared: Math.ceil(most / 2) },
    { server: 0, client, shared: 0 },
    { server, client, shared: most },
    { server, client: 0, shared: 0 },
    { server, client, shared: 0 },
  ];
}

/** Any shape within the sizes. */
export function anyShape({ serverSize, clientSize }: Sizes): fc.Arbitrary<Shape> {
  return fc
    .record({ server: fc.nat(serverSize), client: fc.nat(clientSize) })
    .chain((sizes) =>
      fc.nat(Math.min(sizes.server, sizes.client)).map((shared) => ({ ...sizes, shared })),
    );
}

/** Trials of one shape. */
export function trialsOf<Options, Input, Result>(
  settings: Settings<Options, Input, Result>,
  { server, client, shared }: Shape,
): fc.Arbitrary<Trial> {
  const { options, input = () => fc.constant(undefined), repeats } = settings;
  const kinds: IdKind[] = settings.ids ? [settings.ids] : ['uint32', 'text'];
  return fc.constantFrom(...kinds).chain((kind) =>
    fc.uniqueArray(IDS[kind], exactly(server + client - shared)).chain((universe) =>
      clientIds(universe.slice(server - shared), repeats).chain((ids) =>
        fc.record<Trial>({
          kind: fc.constant(kind),
          server: fc.tuple(...universe.slice(0, server).map((id) => rowOf(settings, id))),
          ids: fc.constant(ids),
          options: isArbitrary(options) ? options : fc.constant(options),
          input: generatorOf(input(ids)),
          hashSeed: fc.nat().map((seed) => seed.toString(16).padStart(64, '0')),
        }),
      ),
    ),
  );
}

const IDS: Readonly<Record<IdKind, fc.Arbitrary<Id>>> = {
  uint32: fc.oneof(fc.nat(40), fc.integer({ min: 0, max: 2 ** 32 - 1 })),
  text: fc.oneof(fc.nat(40).map(String), fc.string({ unit: 'grapheme', minLength: 1 })),
};

const LABELS = fc
  .array(fc.oneof(fc.constant(0), fc.nat(255)), { maxLength: 40, size: 'max' })
  .map((bytes) => Uint8Array.from(bytes));

function generatorOf(input: unknown): fc.Arbitrary<unknown> {
  if (isArbitrary(input)) return input;
  throw new PepsiError('INVALID_OPTION', 'input must return a generator, such as fc.constant(x).');
}

function exactly(length: number): { minLength: number; maxLength: number } {
  return { minLength: length, maxLength: length };
}

function clientIds(distinct: Id[], repeats: boolean): fc.Arbitrary<Id[]> {
  return fc
    .subarray(repeats ? distinct : [])
    .map((again) => [...distinct, ...again])
    .chain((ids) => fc.shuffledSubarray(ids, exactly(ids.length)));
}

function rowOf<Options, Input, Result>(
  { function: fn, serverSize, columns, label = LABELS, value }: Settings<Options, Input, Result>,
  id: Id,
): fc.Arbitrary<Row> {
  const most = (2n ** 63n - 1n) / BigInt(serverSize);
  const units = value ?? fc.oneof(fc.bigInt(-1000n, 1000n), fc.bigInt(-most, most));
  const read = fn.reads?.includes('values') ? columns : [];
  return fc.record({
    id: fc.constant(id),
    label: fn.reads?.includes('labels') ? label : fc.constant(new Uint8Array(0)),
    values: fc.record(
      Object.fromEntries(read.map((column) => [column.name, column.value ?? units])),
    ),
  });
}

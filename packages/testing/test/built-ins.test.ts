import { createMock } from 'pepsi-psi/backend-mock';
import { createPlan } from 'pepsi-psi/core';
import { checkFunction } from 'pepsi-psi/testing';
import { describe, expect, test } from 'vitest';
import { definitions } from './definitions.js';
import { narrow, packed, refusal, run, tfheLike } from './session.js';

// Planning is most of a run on the mock, and these tests are not about it.
const pins = { hammingWeight: 8 };

describe.each(Object.keys(definitions))('%s agrees with its definition', (name) => {
  const definition = { ...definitions[name], pins };
  test('in two rows', () => checkFunction({ ...definition, backend: packed, runs: 12 }));
  test('in one row and many tables', () =>
    checkFunction({ ...definition, backend: narrow, runs: 3 }));
});

describe('with one slot modulo 16', () => {
  const small = { backend: tfheLike, ids: 'uint32', serverSize: 3, clientSize: 2, pins };

  test.each(['labels', 'cardinality', 'sum', 'dpCardinality', 'dpSum'])('%s is exact', (name) =>
    checkFunction({ ...definitions[name], ...small, runs: 1 }),
  );

  test('cardinality counts past the modulus', async () => {
    const ids = Array.from({ length: 17 }, (_, id) => id);
    const options = { backend: tfheLike, clientSize: 17, setOptions: { ids: 'uint32' }, pins };
    expect(await run(definitions.cardinality.function, ids, ids, options)).toBe(17);
  });

  test.each(['innerProduct', 'threshold', 'kthMatch'])('%s is refused, with the reason', (name) => {
    const plan = { backend: tfheLike, serverSize: 4, clientSize: 4, circuitPrivacy: false };
    const values = [{ name: 'value', decimals: 0 }];
    expect(() => createPlan({ ...plan, values, function: definitions[name].function })).toThrow(
      refusal('UNSUPPORTED', /prime plaintext modul/),
    );
  });
});

test.each(['labels', 'sum', 'innerProduct'])('%s is exact with limbs of 19 bits', (name) => {
  const wider = { ...pins, plaintextModulus: 786433 };
  return checkFunction({ ...definitions[name], backend: packed, pins: wider, runs: 1 });
});

test('threshold works when a row is one slot', () => {
  const backend = createMock({ slots: 2 });
  return checkFunction({ ...definitions.threshold, backend, pins, clientSize: 3, runs: 1 });
});

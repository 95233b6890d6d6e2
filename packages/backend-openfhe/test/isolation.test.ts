import { openfhe } from 'pepsi-psi/backend-openfhe';
import { expect } from 'vitest';
import { loadBindings } from '../src/load.js';
import { code, connect, layer, needsOf, open, withOpenFhe } from './support.js';

const needs = needsOf(8192, [layer('multiply', 1, 2, true)], { rotations: [1] });

/** Multiplies and rotates, so that both of OpenFHE's key maps are used. */
function expectRight({ evaluator, encrypt, decrypt }, value) {
  const a = encrypt(new Uint32Array(8192).fill(value, 1, 2));
  const square = evaluator.multiply(a, a);
  const moved = evaluator.rotate(square, 1);
  expect([...decrypt(moved).subarray(0, 2)]).toEqual([value * value, 0]);
  for (const ciphertext of [a, square, moved]) evaluator.free(ciphertext);
}

withOpenFhe('clients that overlap keep their own keys', async () => {
  const [first, second] = [await connect(needs), await connect(needs, { scheme: 'bgv' })];
  expectRight(first, 2);
  expectRight(second, 3);
  // Its key generation, and then its departure, both touch the global maps.
  const third = await open(needs);
  expectRight(third, 4);
  expectRight(first, 5);
  third.close();
  expectRight(second, 6);
  expectRight(first, 7);
});

withOpenFhe('memory is flat over many clients, while one stays', async () => {
  const bindings = await loadBindings(process.env.PEPSI_OPENFHE);
  const resident = await connect(needs);
  const { configuration, holder } = await connect(needs);
  const heapAfter = async (clients) => {
    for (let client = 0; client < clients; client++) {
      const evaluator = await openfhe.createEvaluator(configuration, holder.publicKeys());
      const encrypt = (slots) => evaluator.load(holder.encrypt(slots));
      const decrypt = (value) => holder.decrypt(evaluator.finalize(value));
      expectRight({ evaluator, encrypt, decrypt }, client);
      evaluator.dispose();
      expectRight(resident, client);
    }
    return bindings.HEAP8.length;
  };
  const warm = await heapAfter(4);
  // Each client's two keys take 2 MB or more, so a leak of them would pass the heap's spare room.
  expect(await heapAfter(24)).toBe(warm);
});

withOpenFhe('many parameter sets come and go', async () => {
  const small = needsOf(4096, []);
  const slots = new Uint32Array(4096).fill(9);
  for (const primeBits of [48, 49, 50, 51, 52, 53, 54, 48, 49]) {
    const { encrypt, decrypt, close } = await open(small, { scheme: 'bfv', primeBits });
    expect(decrypt(encrypt(slots))).toEqual(slots);
    close();
  }
  expectRight(await connect(needs), 3);
});

withOpenFhe('a residue out of range is refused wherever it lies', async () => {
  const pair = await connect(needs);
  const { configuration, holder, evaluator } = pair;
  const input = holder.encrypt(new Uint32Array(8192));
  const malformed = code('MALFORMED_MESSAGE');
  for (const start of [0, -16]) {
    const spoil = (bytes) => bytes.slice().fill(0xff, start, start + 16 || undefined);
    const a = evaluator.load(input);
    expect(() => evaluator.load(spoil(input))).toThrow(malformed);
    expect(() => evaluator.restore(spoil(evaluator.save(a)))).toThrow(malformed);
    expect(() => holder.decrypt(spoil(evaluator.finalize(a)))).toThrow(malformed);
    await expect(
      openfhe.createEvaluator(configuration, spoil(holder.publicKeys())),
    ).rejects.toEqual(malformed);
    await expect(openfhe.createKeyHolder(configuration, spoil(holder.secretKey()))).rejects.toEqual(
      malformed,
    );
  }
  expectRight(pair, 3);
});

withOpenFhe('one altered bit of a result is an error', async () => {
  const { holder, evaluator, encrypt } = await connect(needs);
  const output = evaluator.finalize(encrypt(new Uint32Array(8192)));
  output[0] ^= 1;
  expect(() => holder.decrypt(output)).toThrow(code('NOISE_EXHAUSTED'));
});

withOpenFhe('a later holder of the secret key can also encrypt and publish keys', async () => {
  const { configuration, holder: first } = await connect(needs);
  const holder = await openfhe.createKeyHolder(configuration, first.secretKey());
  const evaluator = await openfhe.createEvaluator(configuration, holder.publicKeys());
  const encrypt = (slots) => evaluator.load(holder.encrypt(slots));
  expectRight({ evaluator, encrypt, decrypt: (a) => first.decrypt(evaluator.finalize(a)) }, 5);
  [holder, evaluator].forEach((role) => role.dispose());
});

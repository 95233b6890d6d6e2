import { unpack } from '#rlwe';
import { multiplyMod } from 'pepsi-psi/backend';
import { openfhe } from 'pepsi-psi/backend-openfhe';
import { expect } from 'vitest';
import { Flood, uniformSlots } from '../src/flood.js';
import { randomTag } from '../src/codec.js';
import { loadBindings } from '../src/load.js';
import { scheduleFor } from '../src/noise.js';
import { Runtime } from '../src/runtime.js';
import { code, connect, layer, needsOf, withOpenFhe } from './support.js';

const circuits = {
  'depth 4, masked, summed over all slots and masked again': needsOf(
    16384,
    [
      layer('multiplyPlain', 1, 512),
      ...Array(4).fill(layer('multiply', 1, 32)),
      layer('multiplyPlain', 1, 16384, true),
      layer('multiplyPlain'),
    ],
    { rotations: [4096] },
  ),
  'depth 5 with the largest ring': needsOf(32768, Array(5).fill(layer('multiply', 1, 8))),
  'plaintext products only, t near 2^26': needsOf(
    8192,
    [layer('multiplyPlain', 1, 8192, true), layer('multiplyPlain')],
    { t: 2 ** 26, rotations: [1] },
  ),
  'one product, t near 2^29': needsOf(8192, [layer('multiply')], { t: 2 ** 29 }),
};

/** Runs a circuit at full weight, and yields each layer's value with its cleartext. */
function* heaviestValues({ configuration: { needs }, evaluator, encrypt }) {
  const { plaintextModulus: t, slots } = needs.space;
  const times = (a, b) => a.map((value, slot) => multiplyMod(value, b[slot], t));
  let clear = uniformSlots(needs.space);
  let value = encrypt(clear);
  for (const { operation, weight, rotates } of needs.layers) {
    const plain = uniformSlots(needs.space);
    if (operation === 'multiply') {
      [value, clear] = [evaluator.multiply(value, value), times(clear, clear)];
    } else if (operation === 'multiplyPlain') {
      [value, clear] = [evaluator.multiplyPlain(value, plain), times(clear, plain)];
    }
    if (rotates) {
      const [[shift], width, before] = [needs.rotations, slots / 2, clear];
      value = evaluator.rotate(value, shift);
      clear = before.map((_, slot) => before[slot - (slot % width) + ((slot + shift) % width)]);
    }
    value = evaluator.multiplyScalar(value, weight);
    clear = times(clear, plain.fill(weight));
    yield { value, clear };
  }
}

/** The value times 2^bits, which has exactly that much more noise. */
function amplify({ evaluator, configuration }, { value, clear }, bits) {
  const t = configuration.needs.space.plaintextModulus;
  for (let left = bits; left > 0; left -= 14) {
    const factor = 2 ** Math.min(14, left);
    const before = value;
    value = evaluator.multiplyScalar(before, factor);
    if (left < bits) evaluator.free(before);
    clear = clear.map((slot) => multiplyMod(slot, factor, t));
  }
  return { value, clear };
}

for (const [name, needs] of Object.entries(circuits)) {
  for (const { parameters } of openfhe.offers(needs, {})) {
    withOpenFhe(`${parameters.scheme} keeps within its noise bounds: ${name}`, async () => {
      const pair = await connect(needs, parameters);
      const { levels, noise } = scheduleFor(needs, parameters);
      const step = (index) =>
        levels[index] * parameters.primeBits - Math.log2(needs.space.plaintextModulus);
      let index = 0;
      for (const heaviest of heaviestValues(pair)) {
        // Noise at the bound would then fill the quarter step that decryption accepts.
        const { value, clear } = amplify(pair, heaviest, Math.ceil(step(index) - 2 - noise[index]));
        expect(pair.decrypt(value), `layer ${index}`).toEqual(clear);
        index++;
      }
      expect(index).toBe(needs.layers.length);
    });
  }
}

for (const scheme of ['bfv', 'bgv']) {
  const product = [layer('multiplyPlain')];

  withOpenFhe(`${scheme} turns exhausted noise into an error, never a wrong answer`, async () => {
    const pair = await connect(needsOf(4096, product), { scheme });
    let current = [...heaviestValues(pair)].at(-1);
    const outcomes = new Set();
    for (let bits = 0; bits < 64; bits++, current = amplify(pair, current, 1)) {
      let slots;
      try {
        slots = pair.decrypt(current.value);
      } catch (error) {
        expect(error).toEqual(code('NOISE_EXHAUSTED'));
      }
      if (slots) expect(slots).toEqual(current.clear);
      outcomes.add(slots ? 'right' : 'refused');
    }
    expect([...outcomes]).toEqual(['right', 'refused']);
  });

  withOpenFhe(`${scheme} draws flooding noise from the whole of its range`, async () => {
    const needs = needsOf(8192, product, { floodBits: 40 });
    const [{ parameters }] = openfhe.offers(needs, { scheme });
    const { level, digits } = scheduleFor(needs, parameters).flood;
    const runtime = Runtime.of(await loadBindings(process.env.PEPSI_OPENFHE));
    const lease = runtime.lease(needs.space, parameters);
    const flood = new Flood(lease, randomTag(), level, digits);
    const { primes, runBytes } = lease.ring.residues;
    const t = BigInt(needs.space.plaintextModulus);

    const samples = Array.from({ length: 64 }, () => {
      const raw = flood.sample();
      const { wire } = lease.codec.writeCiphertext(raw, level);
      raw.delete();
      expect(wire.subarray(level * runBytes).some(Boolean)).toBe(false);
      const c0 = unpack(wire.subarray(0, level * runBytes), 8192, primes.slice(0, level));
      const noise = constantCoefficient(new BigUint64Array(c0.buffer), primes.slice(0, level));
      const unit = scheme === 'bgv' ? t : 1n;
      expect(noise % unit).toBe(0n);
      return noise / unit;
    });
    expect(samples.every((sample) => sample < t ** BigInt(digits))).toBe(true);
    for (let place = 0n; place < digits; place++) {
      const quarters = samples.map((sample) => (4n * ((sample / t ** place) % t)) / t);
      expect(new Set(quarters).size).toBe(4);
    }
    flood.dispose();
    lease.release();
  });

  withOpenFhe(`${scheme} sends the flood to the client`, async () => {
    // A chain is chosen to be nearly full, so a few doublings of a flooded result exhaust it.
    const needs = needsOf(8192, product, { floodBits: 40 });
    const [{ parameters }] = openfhe.offers(needs, { scheme });
    const { level, digits } = scheduleFor(needs, parameters).flood;
    const t = needs.space.plaintextModulus;
    const spare = Math.floor(level * parameters.primeBits - (digits + 1) * Math.log2(t) - 2);

    async function survives(floodBits, bits) {
      const { holder, evaluator, encrypt } = await connect({ ...needs, floodBits }, parameters);
      const output = evaluator.finalize(encrypt(uniformSlots(needs.space)));
      const runtime = Runtime.of(await loadBindings(process.env.PEPSI_OPENFHE));
      const { ring, codec, release } = runtime.lease(needs.space, parameters);
      const louder = ring.scale(codec.readCiphertext(output, 1, randomTag()), 2 ** bits);
      try {
        return Boolean(holder.decrypt(codec.writeCiphertext(louder, 1).wire));
      } catch (error) {
        expect(error).toEqual(code('NOISE_EXHAUSTED'));
        return false;
      } finally {
        release();
      }
    }
    expect(await survives(40, spare - 1)).toBe(true);
    expect(await survives(40, spare + 1)).toBe(false);
    expect(await survives(0, spare + 1)).toBe(true);
  });
}

/** The mean of a polynomial's values modulo each prime, joined by Chinese remainders. */
function constantCoefficient(values, primes) {
  const power = (a, n, q) => (n === 0n ? 1n : (power((a * a) % q, n / 2n, q) * a ** (n % 2n)) % q);
  const modulus = primes.reduce((a, b) => a * b);
  const terms = primes.map((q, row) => {
    const sum = values.subarray(8192 * row, 8192 * (row + 1)).reduce((a, b) => a + b, 0n);
    return sum * (modulus / q) * power((8192n * modulus) / q, q - 2n, q);
  });
  return terms.reduce((a, b) => a + b) % modulus;
}

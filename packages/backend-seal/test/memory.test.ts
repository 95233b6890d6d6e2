import { seal } from 'pepsi-psi/backend-seal';
import { expect, test, vi } from 'vitest';
import { layer, needsOf } from './session.js';

test(
  "SEAL's memory stays flat over many keys, queries and contexts",
  { tags: 'long' },
  async () => {
    const instantiate = vi.spyOn(WebAssembly, 'instantiate');
    const needs = needsOf([layer('multiply', 1, 2, true)], { slots: 4096, t: 2, rotations: [1] });
    expect(seal.offers(needs, {})).not.toEqual([]);
    expect(instantiate).not.toHaveBeenCalled();

    // Three contexts a chain are more than their cache holds, so every query builds them anew.
    async function round() {
      for (const [at, bits] of [30, 31, 32, 33, 34, 35, 37].entries()) {
        const pins = { scheme: at % 2 === 0 ? 'bgv' : 'bfv', primeBits: [bits, 36] };
        const configuration = { needs, parameters: seal.offers(needs, pins)[0].parameters };
        const holder = await seal.createKeyHolder(configuration);
        const evaluator = await seal.createEvaluator(configuration, holder.publicKeys());
        const value = evaluator.load(holder.encrypt(new Uint32Array(4096).fill(3)));
        const result = evaluator.rotate(evaluator.multiply(value, value), 1);
        expect(holder.decrypt(evaluator.finalize(result))[0]).toBe(9);
        evaluator.dispose();
        holder.dispose();
      }
    }

    await round();
    await round();
    const { instance } = await instantiate.mock.results[0].value;
    const memory = Object.values(instance.exports).find((x) => x instanceof WebAssembly.Memory);
    // The memory grows in large steps, so look for the highest word that was ever written.
    const highWater = () => 4 * new Uint32Array(memory.buffer).findLastIndex((word) => word !== 0);
    const before = highWater();
    for (let more = 0; more < 3; more++) await round();
    expect(highWater() - before).toBeLessThan(1e6);
  },
);

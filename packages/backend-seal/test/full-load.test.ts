import { expect, test } from 'vitest';
import { layer, MILLION, needsOf, open, same } from './session.js';

const batches = Number(process.env.PEPSI_BATCHES ?? 0);

test.for([
  { scheme: 'bgv', primeBits: [30, 30, 30, 30, 23] },
  { scheme: 'bgv', primeBits: [59, 51, 60] },
  { scheme: 'bfv', primeBits: [28, 54, 55] },
])(
  'the model holds for really summed batches: %j',
  { timeout: 3_600_000 },
  async (pins, { skip }) => {
    skip(batches === 0, 'takes minutes; set PEPSI_BATCHES=557 to run it');
    const session = await open(needsOf(MILLION.with(-1, layer('multiply', batches))), pins);
    const { evaluator: e, forecast } = session;
    const bits = () => Uint8Array.from(session.random(), (x) => (x % 27 < 8 ? 1 : 0));
    const planes = Array.from({ length: 27 }, bits);
    const fresh = planes.map((plane) => session.encrypt(Uint32Array.from(plane)));
    const expected = new Uint32Array(8192);

    async function compare(index, value) {
      const { rmsBits, boundBits } = forecast.layers[index];
      const measured = await session.noiseOf(value);
      const figures = [rmsBits, measured.rmsBits, boundBits, measured.maxBits];
      console.log(`layer ${index}:`, ...figures.map((figure) => figure.toFixed(1)));
      expect(measured.rmsBits).toBeLessThan(rmsBits + 1);
      expect(measured.maxBits).toBeLessThan(boundBits);
    }

    let sum = e.multiplyScalar(fresh[0], 0);
    for (let key = 0; key < batches; key++) {
      const temporaries = [sum];
      const keep = (value) => (temporaries.push(value), value);
      const quadratic = (x, k) => keep(e.add(keep(e.multiply(x, x)), keep(e.multiplyScalar(x, k))));
      const rows = planes.map(bits);
      const overlap = keep(e.dotProduct(fresh, { key, rows: () => rows }));
      const factor = quadratic(quadratic(overlap, -7), 16);
      sum = e.add(keep(e.multiplyDeferred(factor, factor)), sum);
      if (key === 0) await compare(1, overlap).then(() => compare(3, factor));
      for (const value of temporaries) e.free(value);

      expected.forEach((total, slot) => {
        const s = rows.reduce((count, row, at) => count + row[slot] * planes[at][slot], 0);
        const u = s * (s - 7);
        expected[slot] = (total + (u * (u + 16)) ** 2) % 65537;
      });
    }
    await compare(4, sum);
    expect(same(session.decrypt(sum), expected)).toBe(true);
  },
);

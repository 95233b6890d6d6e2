import fc from 'fast-check';
import { Meter, nextLayer } from 'pepsi-psi/backend';
import { describe, expect, it } from 'vitest';

const layers = [
  { operation: 'encrypt', terms: 1, weight: 2, rotates: false },
  { operation: 'multiplyPlain', terms: 5, weight: 2, rotates: false },
  { operation: 'multiply', terms: 1, weight: 3, rotates: true },
  { operation: 'multiplyPlain', terms: 1, weight: 1, rotates: false },
];
const meter = new Meter(layers);
const exceeded = expect.objectContaining({ code: 'CIRCUIT_EXCEEDED' });
const usage = fc.record({ layer: fc.nat(3), weight: fc.nat(100) });

describe('the meter', () => {
  it('allows terms times weight in a layer, and no more', () => {
    const product = meter.product('multiplyPlain', meter.fresh);
    const full = meter.scale(product, -10);
    expect(() => meter.check(full)).not.toThrow();
    expect(() => meter.check(meter.add(full, product))).toThrow(exceeded);
    expect(() => meter.check(meter.add(full, meter.fresh))).toThrow(exceeded);
  });

  it('starts a product at weight 1, in the first layer of its kind after every operand', () => {
    const deep = meter.product('multiply', meter.fresh, meter.scale(meter.fresh, 2));
    expect(deep).toEqual({ layer: 2, weight: 1 });
    expect(meter.product('multiplyPlain', deep)).toEqual({ layer: 3, weight: 1 });
    expect(() => meter.product('multiply', meter.fresh, deep)).toThrow(exceeded);
    expect(() => nextLayer(layers, 0, 'lookup')).toThrow(exceeded);
  });

  it('refuses either operand of a product if it is too heavy', () => {
    const heavy = meter.scale(meter.fresh, 3);
    expect(() => meter.product('multiply', heavy, meter.fresh)).toThrow(exceeded);
    expect(() => meter.product('multiply', meter.fresh, heavy)).toThrow(exceeded);
  });

  it('charges a rotation a sixteenth, in layers that rotate only', () => {
    expect(meter.rotate({ layer: 2, weight: 1 })).toEqual({ layer: 2, weight: 17 / 16 });
    expect(() => meter.rotate(meter.fresh)).toThrow(exceeded);
  });

  it('discounts a value for each layer that it skips, and never moves it back', () => {
    expect(meter.promote(meter.fresh, 2)).toEqual({ layer: 2, weight: 1 / 1024 / (5 * 1024) });
    expect(meter.promote({ layer: 2, weight: 3 }, 0)).toEqual({ layer: 2, weight: 3 });
  });

  it('charges a sum alike in any order', () => {
    fc.assert(
      fc.property(usage, usage, usage, (a, b, c) => {
        const [left, right] = [meter.add(meter.add(a, b), c), meter.add(meter.add(c, b), a)];
        expect([left.layer, right.layer]).toEqual(
          Array(2).fill(Math.max(a.layer, b.layer, c.layer)),
        );
        expect(left.weight).toBeCloseTo(right.weight, 9);
      }),
    );
  });
});

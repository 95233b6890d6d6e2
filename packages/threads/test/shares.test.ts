import fc from 'fast-check';
import { expect, test } from 'vitest';
import { covers } from '#core';
import { claim, sharesOf } from '../src/shares.js';

test('however threads are scheduled, each batch is claimed once, within reach', () => {
  const sizes = [
    fc.nat(50),
    fc.nat(200),
    fc.integer({ min: 1, max: 6 }),
    fc.integer({ min: 1, max: 300 }),
  ];
  fc.assert(
    fc.property(...sizes, fc.infiniteStream(fc.nat()), (start, length, count, window, turns) => {
      const whole = { start, end: start + length };
      const claimed = new Int32Array(count);
      const shares = sharesOf(whole, count, window);
      const running = shares.map((share) => ({
        reach: share.reach,
        claims: claim(share, claimed),
      }));
      const ranges = [];
      while (running.length > 0) {
        const at = turns.next().value % running.length;
        const { reach, claims } = running[at];
        const { value: range, done } = claims.next();
        if (done) running.splice(at, 1);
        else {
          ranges.push({ ...range, inReach: reach.start <= range.start && range.end <= reach.end });
        }
      }
      expect(covers(ranges, whole)).toBe(true);
      expect(ranges.every(({ inReach }) => inReach)).toBe(true);
      const widest = Math.max(...shares.map(({ reach }) => reach.end - reach.start));
      expect(widest).toBeLessThanOrEqual(Math.max(window, Math.ceil(length / count)));
    }),
    { numRuns: 500 },
  );
});

test('a thread takes two thirds of the batches if its neighbour is slow', () => {
  const [fast] = sharesOf({ start: 0, end: 90 }, 2, Infinity);
  expect([...claim(fast, new Int32Array(2))].at(-1).end).toBe(60);
});

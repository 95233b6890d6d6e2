import fc from 'fast-check';
import { multiplyMod, packingPrime, reduceMod } from 'pepsi-psi/backend';
import { describe, expect, it } from 'vitest';
import { centerMod, invertMod } from '#backend';

const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const modulus = fc.integer({ min: 2, max: 2 ** 30 });

describe('modular arithmetic', () => {
  it('multiplies exactly, past 2^53 too', () => {
    const top = [2 ** 32 - 1, 2 ** 32 - 1, 2 ** 36 - 1];
    fc.assert(
      fc.property(word, word, fc.integer({ min: 1, max: 2 ** 36 - 1 }), (a, b, m) => {
        expect(multiplyMod(a, b, m)).toBe(Number((BigInt(a) * BigInt(b)) % BigInt(m)));
      }),
      { examples: [top], numRuns: 1000 },
    );
  });

  it('reduces into [0, m) and centres into (-m/2, m/2]', () => {
    fc.assert(
      fc.property(fc.maxSafeInteger(), modulus, (a, m) => {
        const [reduced, centred] = [reduceMod(a, m), centerMod(a, m)];
        expect((BigInt(a) - BigInt(reduced)) % BigInt(m)).toBe(0n);
        expect((BigInt(a) - BigInt(centred)) % BigInt(m)).toBe(0n);
        expect(reduced >= 0 && reduced < m).toBe(true);
        expect(centred > -m / 2 && centred <= m / 2).toBe(true);
      }),
      { examples: [8, -8, 9, -16].map((a) => [a, 16]) },
    );
  });

  it('inverts exactly what is coprime to the modulus', () => {
    const gcd = (a, b) => (b === 0 ? Math.abs(a) : gcd(b, a % b));
    fc.assert(
      fc.property(fc.integer(), modulus, (a, m) => {
        if (gcd(a, m) !== 1) expect(() => invertMod(a, m)).toThrow(RangeError);
        else expect((BigInt(a) * BigInt(invertMod(a, m)) - 1n) % BigInt(m)).toBe(0n);
      }),
    );
  });

  it.each([
    [4096, 2, 40961],
    [8192, 2, 65537],
    [8192, 65537, 65537],
    [8192, 65538, 114689],
    [32768, 65538, 786433],
  ])('packs %i slots with t of at least %i by the prime %i', (degree, atLeast, prime) => {
    expect(packingPrime(degree, atLeast)).toBe(prime);
  });
});

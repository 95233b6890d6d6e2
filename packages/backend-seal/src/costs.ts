import type { Costs, Needs } from 'pepsi-psi/backend';
import type { Chain, Scheme } from '#rlwe';

/** Milliseconds for each operation at N = 8192 over three data primes. */
const MILLISECONDS = {
  bfv: { load: 3, multiplyPlain: 1.45, tensor: 23, relinearize: 7.6, drop: 0.4, zero: 7 },
  bgv: { load: 2, multiplyPlain: 1.65, tensor: 1.2, relinearize: 7.7, drop: 2.8, zero: 7 },
  /** The parts that are the same in both schemes. */
  common: { encode: 0.4, flood: 4, pack: 1 },
};

const DEGREE = 8192;
const LEVEL = 3;

/** Scales the table: transforms grow as N·log N, and a key switch with the square of the level. */
export function costs(needs: Needs, scheme: Scheme, { levels, outputLevel }: Chain): Costs {
  const table = { ...MILLISECONDS.common, ...MILLISECONDS[scheme] };
  const { slots } = needs.space;
  const seconds = (slots * Math.log2(slots)) / (DEGREE * Math.log2(DEGREE)) / 1000;
  const transforms = (level: number): number => (level + 1) * (level + 2);
  const keySwitch = (level: number): number =>
    (table.relinearize * transforms(level)) / transforms(LEVEL);

  /** Dropping primes from one level to another. */
  function descent(from: number, to: number): number {
    return (table.drop * (from - to) * (from + to + 1)) / (2 * LEVEL);
  }

  const layers = needs.layers.map(({ operation }, index) => {
    const level = levels[index];
    const share = level / LEVEL;
    if (operation === 'encrypt') return table.load * share;
    // An operand is switched down once, however many plaintexts it meets.
    if (operation !== 'multiply') return table.encode + table.multiplyPlain * share;
    return descent(levels[index - 1], level) + table.tensor * share + keySwitch(level);
  });

  const last = levels[levels.length - 1];
  const finalize =
    (table.zero * (levels[0] + 1)) / (LEVEL + 1) +
    (needs.floodBits > 0 ? (table.flood * last) / LEVEL : 0) +
    descent(last, outputLevel) +
    table.pack;
  return {
    layers: layers.map((cost) => cost * seconds),
    rotations: levels.map((level) => keySwitch(level) * seconds),
    finalize: finalize * seconds,
  };
}

import type { Costs, Needs } from 'pepsi-psi/backend';
import { keyLayouts, type Chain, type KeyLayout, type Scheme } from '#rlwe';

/** Microseconds for one limb at N = 8192. Measured on one core of an AMD EPYC (Zen 4). */
const MICROSECONDS = { transform: 24, pass: 5, term: 2.5, load: 300, flood: 200 };
const DEGREE = 8192;

/** Counts the transforms and passes of each operation. */
export function costs(needs: Needs, _: Scheme, chain: Chain): Costs {
  const { transform, pass, term, load, flood } = MICROSECONDS;
  const { levels, outputLevel } = chain;
  const { slots } = needs.space;
  const seconds = (slots * Math.log2(slots)) / (DEGREE * Math.log2(DEGREE)) / 1e6;
  const keys = keyLayouts(needs, chain);
  const modulusSwitch = (from: number, dropped = 1): number =>
    2 * from * (transform + 2 * pass + dropped * term);

  function keySwitch({ digitSize, specialCount }: KeyLayout, level: number): number {
    const limbs = Math.ceil(level / digitSize) * (level + specialCount);
    const digits = limbs * (transform + pass + (Math.min(level, digitSize) + 2) * term);
    return digits + modulusSwitch(level + specialCount, specialCount + 1);
  }

  const layers = needs.layers.map(({ operation }, index) => {
    const level = levels[index];
    if (operation === 'encrypt') return load * level;
    if (operation !== 'multiply') return (level + 1) * transform + level * 3 * term;
    return modulusSwitch(levels[index - 1]) / 2 + 6 * level * pass + keySwitch(keys[0], level);
  });
  const rotating = keys.filter(({ name }) => name !== 'relinearization');
  const rotations = levels.map((level) =>
    Math.max(0, ...rotating.map((key) => keySwitch(key, level))),
  );
  const last = levels[levels.length - 1];
  const hiding = last * (4 * transform + (needs.floodBits > 0 ? flood : 0));
  const finalize = hiding + modulusSwitch(last) + load * outputLevel;
  return {
    layers: layers.map((cost) => cost * seconds),
    rotations: rotations.map((cost) => cost * seconds),
    finalize: finalize * seconds,
  };
}

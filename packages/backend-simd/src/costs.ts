import type { Costs, Needs } from 'pepsi-psi/backend';
import { digitCount, keyLayouts, type Chain, type KeyLayout, type Scheme } from '#rlwe';
import { suitsIntegers } from './integer-products.js';

/**
 * Microseconds for one limb at N = 8192, in WebAssembly on one core of an AMD EPYC (Zen 4). A sum
 * takes one `pass` and a `term` for each thing in it. The native kernel keeps about these
 * proportions, so one table serves both, and a plan does not depend on the machine that made it.
 */
const MICROSECONDS = { transform: 25, pass: 4, term: 2.5, plane: 12, load: 150, flood: 200 };
const DEGREE = 8192;

/** Counts the transforms and passes of each operation. */
export function costs(needs: Needs, _: Scheme, chain: Chain): Costs {
  const { transform, pass, term, plane, load, flood } = MICROSECONDS;
  const { levels, outputLevel } = chain;
  const { slots: degree, plaintextModulus } = needs.space;
  const seconds = (degree * Math.log2(degree)) / (DEGREE * Math.log2(DEGREE)) / 1e6;
  const keys = keyLayouts(needs, chain);

  const modulusSwitch = (from: number, dropped = 1): number =>
    2 * from * (transform + 2 * pass + dropped * term);

  function keySwitch({ digitSize, specialCount }: KeyLayout, level: number): number {
    const limbs = digitCount(level, digitSize) * (level + specialCount);
    const digits = limbs * (transform + 2 * pass + (Math.min(level, digitSize) + 2) * term);
    return digits + modulusSwitch(level + specialCount, specialCount + 1);
  }

  // The second layer is the dot product of a batch, and each of its rows counts as one operation.
  const rows = needs.layers.at(1)?.terms ?? 1;
  const overIntegers = suitsIntegers({ degree, plaintextModulus, rows, level: levels.at(1) ?? 0 });
  const moving = overIntegers ? 2 * levels[1] * (3 * transform + pass) : 0;
  function row(level: number): number {
    if (!overIntegers) return plane + (level + 1) * transform + 3 * level * term;
    const readingBack = 2 * level * (2 * transform + 4 * pass);
    return plane + 3 * transform + 4 * level * term + readingBack / rows;
  }

  const layers = needs.layers.map(({ operation }, index) => {
    const level = levels[index];
    if (operation === 'encrypt') return load * level + moving;
    if (operation === 'multiply') {
      return (
        modulusSwitch(levels[index - 1]) / 2 + level * 4 * (pass + term) + keySwitch(keys[0], level)
      );
    }
    return index === 1 ? row(level) : 2 * plane + (level + 1) * transform + level * 4 * pass;
  });
  const rotating = keys.filter(({ name }) => name !== 'relinearization');
  const rotations = levels.map(
    (level, index) =>
      Math.max(0, ...rotating.map((key) => keySwitch(key, level))) + (index === 0 ? moving : 0),
  );
  const last = levels[levels.length - 1];
  const hiding = last * (4 * transform + (needs.floodBits > 0 ? flood : 0));
  const finalize = hiding + modulusSwitch(last) + load * outputLevel;
  return {
    layers: layers.map((cost) => cost * seconds),
    rotations: rotations.map((cost) => cost * seconds),
    sharedPlain: levels.map((level) => 2 * level * term * seconds),
    finalize: finalize * seconds,
  };
}

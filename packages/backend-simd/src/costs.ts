import type { Costs, Needs } from 'pepsi-psi/backend';
import type { RlweParameters } from '#rlwe';

/** Microseconds for one limb at N = 8192. Measured on one core of an AMD EPYC (Zen 4). */
const MICROSECONDS = { transform: 24, product: 7, accumulate: 6, load: 450, flood: 200 };

const DEGREE = 8192;

/** Counts the transforms and passes of each operation. */
export function costs(needs: Needs, { levels, outputLevel }: RlweParameters): Costs {
  const { transform, product, accumulate, load, flood } = MICROSECONDS;
  const { slots } = needs.space;
  const seconds = (slots * Math.log2(slots)) / (DEGREE * Math.log2(DEGREE)) / 1e6;
  const modulusSwitch = (from: number): number => 2 * from * (transform + product);

  const layers = needs.layers.map(({ operation }, index) => {
    const level = levels[index];
    if (operation === 'encrypt') return load * level;
    if (operation !== 'multiply') return (level + 1) * transform + level * accumulate;
    const keySwitch = level * (level + 1) * (transform + accumulate) + modulusSwitch(level + 1);
    return modulusSwitch(levels[index - 1]) / 2 + 6 * level * product + keySwitch;
  });

  const last = levels[levels.length - 1];
  const hiding = last * (4 * transform + (needs.floodBits > 0 ? flood : 0));
  const finalize = hiding + modulusSwitch(last) + load * outputLevel;
  return { layers: layers.map((cost) => cost * seconds), finalize: finalize * seconds };
}

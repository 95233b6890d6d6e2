import { seal } from 'pepsi-psi/backend-seal';
import { onTestFinished } from 'vitest';
import { forecastNoise, measureNoise } from '#seal';

export { codeOf, layer, MILLION, needsOf } from '../../rlwe/test/circuits.js';

/** Keys and an evaluator for the first offer, which last until the test ends. */
export async function open(needs, pins = {}, backend = seal) {
  const [{ parameters, sizes }] = backend.offers(needs, pins);
  const configuration = { needs, parameters };
  const holder = await backend.createKeyHolder(configuration);
  const evaluator = await backend.createEvaluator(configuration, holder.publicKeys());
  onTestFinished(() => {
    evaluator.dispose();
    holder.dispose();
  });

  const { slots, plaintextModulus } = needs.space;
  const measure = (ciphertext) => measureNoise(configuration, holder.secretKey(), ciphertext);
  return {
    configuration,
    sizes,
    holder,
    evaluator,
    forecast: forecastNoise(configuration),
    random: () => crypto.getRandomValues(new Uint32Array(slots)).map((x) => x % plaintextModulus),
    encrypt: (values) => evaluator.load(holder.encrypt(values)),
    decrypt: (ciphertext) => holder.decrypt(evaluator.finalize(ciphertext)),
    noiseOf: (ciphertext) => measure({ saved: evaluator.save(ciphertext) }),
    noiseOfOutput: (finalized) => measure({ finalized }),
  };
}

/** Compares long arrays without printing them. */
export const same = (a, b) => a.length === b.length && a.every((x, at) => x === b[at]);

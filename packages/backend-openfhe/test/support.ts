import { openfhe } from 'pepsi-psi/backend-openfhe';
import { expect, onTestFinished, test } from 'vitest';

/** A test on the real library. It fails, and is not skipped, if the variable names a bad build. */
export function withOpenFhe(name, body) {
  test(name, { timeout: 600_000 }, async ({ skip }) => {
    skip(!process.env.PEPSI_OPENFHE, 'PEPSI_OPENFHE does not name a build of openfhe-wasm');
    await body();
  });
}

export const layer = (operation, terms = 1, weight = 1, rotates = false) => ({
  operation,
  terms,
  weight,
  rotates,
});

export const code = (code) => expect.objectContaining({ code });

export function needsOf(slots, layers, { t = 65537, rotations = [], floodBits = 0 } = {}) {
  const space = openfhe.spaces(t).find((space) => space.slots === slots);
  return { space, layers: [layer('encrypt'), ...layers], rotations, floodBits };
}

/** A client and an evaluator for it, with `close` left to the caller. */
export async function open(needs, pins = {}, backend = openfhe) {
  const [{ parameters }] = backend.offers(needs, pins);
  const configuration = { needs, parameters };
  const holder = await backend.createKeyHolder(configuration);
  const evaluator = await backend.createEvaluator(configuration, holder.publicKeys());
  return {
    configuration,
    holder,
    evaluator,
    encrypt: (slots) => evaluator.load(holder.encrypt(slots)),
    decrypt: (value) => holder.decrypt(evaluator.finalize(value)),
    close: () => [holder, evaluator].forEach((role) => role.dispose()),
  };
}

/** The same, closed when the test ends. */
export async function connect(needs, pins, backend) {
  const pair = await open(needs, pins, backend);
  onTestFinished(pair.close);
  return pair;
}

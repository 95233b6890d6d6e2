import { checkSlots, PepsiError, type KeyHolder, type Slots } from 'pepsi-psi/backend';
import { scaleSlots } from '../circuit/scaled-circuit.js';
import type { Encoded } from '../function/definition.js';
import type { Placement } from '../plan/matcher.js';
import { sized } from '../plan/bodies.js';
import type { Protocol } from '../plan/protocol.js';
import { pacer, type RunOptions } from '../progress.js';

/** The body of a request, and the keys that open its response. */
export interface Encryption {
  readonly body: readonly Uint8Array[];
  readonly secretKeys: readonly Uint8Array[];
}

/**
 * Encrypts the client's table and inputs under new keys (the client half of the paper's data
 * preparation). No key serves two queries, so requests cannot be linked to each other.
 */
export async function encryptRequest(
  { plan, backend, lanes, fn, matcher }: Protocol,
  placement: Placement,
  encoded: Encoded,
  options: RunOptions,
): Promise<Encryption> {
  const inputs = lanes.map(
    (_, lane) => (lane === 0 ? encoded.main : encoded.sides?.[lane - 1]) ?? [],
  );
  for (const [lane, { inputs: read }] of lanes.entries()) {
    if (inputs[lane].length === read) continue;
    throw new PepsiError(
      'INVALID_INPUT',
      `${fn.name} reads ${read} input(s), and its encode step returned ${inputs[lane].length} in ` +
        `${lane === 0 ? 'main' : `sides[${lane - 1}]`}.`,
    );
  }
  const step = pacer(plan.tables * matcher.inputsPerTable + inputs.flat().length, options);
  const body: Uint8Array[] = [];
  const holders: KeyHolder[] = [];
  const encrypt = async (lane: number, slots: Slots): Promise<void> => {
    body.push(sized(holders[lane].encrypt(slots), lanes[lane].sizes, 'input'));
    await step();
  };

  try {
    for (const [lane, { configuration, sizes, inputScale }] of lanes.entries()) {
      const { space } = configuration.needs;
      holders.push(await backend.createKeyHolder(configuration));
      body.push(sized(holders[lane].publicKeys(), sizes, 'publicKeys'));
      for (const input of inputs[lane]) {
        checkSlots(input, space);
        await encrypt(lane, scaleSlots(input, inputScale, space.plaintextModulus));
      }
    }
    for (let table = 0; table < plan.tables; table++) {
      for (const plain of placement.plaintexts(table)) await encrypt(0, plain);
    }
    return { body, secretKeys: holders.map((holder) => holder.secretKey()) };
  } finally {
    for (const holder of holders) holder.dispose();
  }
}

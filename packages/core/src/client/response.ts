import { equalBytes } from '@noble/ciphers/utils.js';
import { PepsiError, type KeyHolder, type Slots } from 'pepsi-psi/backend';
import { invertMod } from '#backend';
import { scaleSlots } from '../circuit/scaled-circuit.js';
import { DIGEST_BYTES, readEnvelope } from '../messages/envelope.js';
import type { Protocol } from '../plan/protocol.js';
import { stampOf } from '../planner/published.js';
import type { QueryState } from './state.js';

/** Checks that a response answers this query, and decrypts every slot of it. */
export async function decryptResponse(
  protocol: Protocol,
  { requestName, secretKeys }: QueryState,
  response: Uint8Array,
): Promise<Slots[]> {
  const { plan, backend, lanes, outputs } = protocol;
  const expected = { ...stampOf(protocol), length: plan.bytes.response };
  const { body } = await readEnvelope('response', response, expected);
  if (!equalBytes(body.subarray(0, DIGEST_BYTES), requestName)) {
    throw new PepsiError('MISMATCHED_MESSAGE', 'The response answers another request.');
  }
  const holders: KeyHolder[] = [];
  try {
    for (const [lane, { configuration }] of lanes.entries()) {
      holders.push(await backend.createKeyHolder(configuration, secretKeys[lane]));
    }
    let offset = DIGEST_BYTES;
    return outputs.map((lane) => {
      const { sizes, scale, configuration } = lanes[lane];
      const { plaintextModulus } = configuration.needs.space;
      const slots = holders[lane].decrypt(body.slice(offset, (offset += sizes.output)));
      return scaleSlots(slots, invertMod(scale, plaintextModulus), plaintextModulus);
    });
  } finally {
    for (const holder of holders) holder.dispose();
  }
}

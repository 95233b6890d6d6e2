import type { Client, EvaluatedIds, Id } from 'pepsi-psi/core';
import { blindIds, type BlindOptions } from 'pepsi-psi/oprf/client';
import type { CallFailure } from './failure.js';
import type { Call, Reply } from './transport.js';

/** Has the server evaluate its oblivious PRF on some ids, which it does not see. They are normal already. */
export async function runFirstRound(
  send: (call: Omit<Call, 'path'>) => Promise<Reply>,
  client: Client,
  ids: readonly Id[],
  options: Pick<BlindOptions, 'padding' | 'signal'>,
): Promise<EvaluatedIds> {
  const { signal, padding = true } = options;
  const blinding = await blindIds(client, ids, { ...options, normalize: false });
  const { request: body, responseBytes: maxBytes } = blinding;
  const reply = await send({ body, maxBytes, signal }).catch((failure: CallFailure) => {
    const isPadded = padding && new Set(ids).size < client.plan.clientSize;
    if (isPadded && failure.details?.budget === 'ids') {
      failure.message +=
        ' That counts the padding, which oprfPadding (--no-oprf-padding) can turn off.';
    }
    throw failure;
  });
  return blinding.finalize(reply.body, { signal });
}

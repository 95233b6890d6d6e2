import { PepsiError, type Sizes } from 'pepsi-psi/backend';
import type { IdCiphertexts } from './matcher.js';
import type { MessageBytes } from './plan.js';
import type { Lane, Protocol } from './protocol.js';
import { DIGEST_BYTES, ENVELOPE_BYTES } from '../messages/envelope.js';

/**
 * The lengths of the messages. Their bodies have no length fields, since the plan fixes every size.
 *
 * - A request holds, for each lane, its public keys and then its inputs; and after all lanes the
 *   ciphertexts of the client's ids, table by table.
 * - A response holds the checksum of its request, and then the outputs.
 */
export function messageBytes(
  lanes: readonly (Pick<Lane, 'sizes' | 'inputs'> & { readonly outputs: number })[],
  idCiphertexts: number,
): MessageBytes {
  const inputs = sum(lanes.map(({ sizes, inputs }) => inputs * sizes.input));
  const outputs = sum(lanes.map(({ sizes, outputs }) => outputs * sizes.output));
  return {
    keys: sum(lanes.map(({ sizes }) => sizes.publicKeys)),
    request: ENVELOPE_BYTES + inputs + idCiphertexts * lanes[0].sizes.input,
    response: ENVELOPE_BYTES + DIGEST_BYTES + outputs,
  };
}

/** Cuts the body of a request into its parts. Each is a copy, so a backend may keep or move it. */
export class RequestReader implements IdCiphertexts {
  /** Where each lane starts, and then where the ids do. */
  private readonly starts = [0];

  constructor(
    private readonly protocol: Protocol,
    private readonly body: Uint8Array,
  ) {
    protocol.lanes.forEach(({ sizes, inputs }, lane) => {
      this.starts.push(this.starts[lane] + sizes.publicKeys + inputs * sizes.input);
    });
  }

  publicKeys(lane: number): Uint8Array {
    return this.copy(this.starts[lane], this.protocol.lanes[lane].sizes.publicKeys);
  }

  input(lane: number, index: number): Uint8Array {
    const { sizes, inputs } = this.protocol.lanes[lane];
    if (index >>> 0 !== index || index >= inputs) {
      throw new PepsiError('CIRCUIT_EXCEEDED', `The plan has no client input ${index}.`);
    }
    return this.copy(this.starts[lane] + sizes.publicKeys + index * sizes.input, sizes.input);
  }

  ids(table: number, index: number): Uint8Array {
    const { matcher, lanes } = this.protocol;
    const { input } = lanes[0].sizes;
    return this.copy(
      this.starts[lanes.length] + (table * matcher.inputsPerTable + index) * input,
      input,
    );
  }

  private copy(start: number, length: number): Uint8Array {
    return new Uint8Array(this.body.subarray(start, start + length));
  }
}

/** Passes on a backend's bytes if they have the promised length, on which the layout rests. */
export function sized(bytes: Uint8Array, sizes: Sizes, kind: keyof Sizes): Uint8Array {
  if (bytes.length === sizes[kind]) return bytes;
  throw new PepsiError(
    'UNSUPPORTED',
    `The backend made ${bytes.length} bytes, and its offer has ${sizes[kind]} in sizes.${kind}.`,
  );
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => a + b, 0);
}

import { Meter, PepsiError } from 'pepsi-psi/backend';
import { seal } from 'pepsi-psi/backend-seal';

/** The bytes that `save` puts before a ciphertext: its layer and its weight. */
const HEADER = 16;

/** Wraps a backend, and refuses any computation that goes beyond the circuit it was planned for. */
export function metered(inner) {
  return {
    name: `metered-${inner.name}`,
    // Keys, inputs and outputs are the inner backend's, so its clients can talk to this server.
    format: inner.format,
    securityBits: inner.securityBits,
    capabilities: inner.capabilities,
    status: (role) => inner.status(role),
    spaces: (minPlaintextModulus) => inner.spaces(minPlaintextModulus),
    offers: (needs, pins) => inner.offers(needs, pins),
    createKeyHolder: (configuration, secretKey) => inner.createKeyHolder(configuration, secretKey),

    async createEvaluator(configuration, publicKeys) {
      const he = await inner.createEvaluator(configuration, publicKeys);
      const { layers } = configuration.needs;
      const meter = new Meter(layers);
      // A ciphertext is any object: here, what it has used and the inner handle. Usage is worked
      // out first, so that a refusal leaves nothing to free.
      const value = (usage, handle) => ({ usage, handle });

      return {
        load: (bytes) => value(meter.fresh, he.load(bytes)),
        add: (a, b) => value(meter.add(a.usage, b.usage), he.add(a.handle, b.handle)),
        addPlain: (a, plain) =>
          value(meter.add(a.usage, meter.fresh), he.addPlain(a.handle, plain)),
        multiplyScalar: (a, scalar) =>
          value(meter.scale(a.usage, scalar), he.multiplyScalar(a.handle, scalar)),
        multiplyPlain: (a, plain) =>
          value(meter.product('multiplyPlain', a.usage), he.multiplyPlain(a.handle, plain)),

        // Each of these is called only if `capabilities` claims it.
        multiply: (a, b) =>
          value(meter.product('multiply', a.usage, b.usage), he.multiply(a.handle, b.handle)),
        rotate: (a, rotation) => value(meter.rotate(a.usage), he.rotate(a.handle, rotation)),
        lookup: (a, table) => value(meter.product('lookup', a.usage), he.lookup(a.handle, table)),

        save({ usage, handle }) {
          const body = he.save(handle);
          const bytes = new Uint8Array(HEADER + body.length);
          new Float64Array(bytes.buffer, 0, 2).set([usage.layer, usage.weight]);
          bytes.set(body, HEADER);
          return bytes;
        },
        restore(bytes) {
          const header = new Uint8Array(HEADER);
          header.set(bytes.subarray(0, HEADER));
          const [layer, weight] = new Float64Array(header.buffer);
          if (!(layer in layers && weight >= 0)) {
            throw new PepsiError('MALFORMED_MESSAGE', 'A saved ciphertext has a bad header.');
          }
          return value({ layer, weight }, he.restore(bytes.subarray(HEADER)));
        },
        finalize(a) {
          meter.check(a.usage);
          return he.finalize(a.handle);
        },
        free: (a) => he.free(a.handle),
        dispose: () => he.dispose(),
      };
    },
  };
}

export default { ...metered(seal), source: { url: import.meta.url, export: 'default' } };

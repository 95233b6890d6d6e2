import { Meter, PepsiError } from 'pepsi-psi/backend';
import { createMock } from 'pepsi-psi/backend-mock';
import { checkBackend, ConformanceError } from 'pepsi-psi/conformance';
import { describe, expect, it } from 'vitest';
import { Machine } from '../../core/src/circuit/machine.js';
import { plainInterpolator } from '../../core/src/interpolation/lagrange.js';

/** An object with some methods replaced. `changes` is given the original. */
function patch(original, changes, ...more) {
  const changed = changes?.(original, ...more) ?? {};
  return new Proxy(original, {
    get: (_, name) =>
      changed[name] ??
      (typeof original[name] === 'function' ? original[name].bind(original) : original[name]),
  });
}

/** The mock with every speed operation written correctly, and then with the given faults. */
function wrap({ mock, backend, holder, evaluator } = {}) {
  const inner = createMock({ slots: 256, ...mock });
  const complete = {
    ...inner,
    createInterpolator: async (t) => plainInterpolator(t),
    createCache: async () => ({ rows: new Map(), dispose() {} }),
    createKeyHolder: async (configuration, secret) =>
      patch(await inner.createKeyHolder(configuration, secret), holder),
    async createEvaluator(configuration, keys, cache) {
      const plain = await inner.createEvaluator(configuration, keys);
      const fast = patch(plain, (he) => ({
        addScalar: (a, scalar) => he.addPlain(a, a.slots.slice().fill(scalar)),
        multiplyDeferred: (a, b) => he.multiply(a, b),
        // The framework's own way, for an evaluator that has none.
        dotProducts(vectors, rows, masks) {
          const { space, layers } = configuration.needs;
          const meter = new Meter(layers);
          const values = vectors.map((vector) =>
            vector.map((ciphertext) => ({ ciphertext, usage: meter.fresh })),
          );
          const sums = new Machine(he, space, meter).dotProducts(values, rows, masks);
          return sums.map((row) => row.map(({ ciphertext }) => ciphertext));
        },
        dotProduct(fresh, matrix) {
          const rows = matrix.rows();
          const products = fresh.map((a, row) => he.multiplyPlain(a, Uint32Array.from(rows[row])));
          return products.reduce((a, b) => {
            const sum = he.add(a, b);
            [a, b].forEach((term) => he.free(term));
            return sum;
          });
        },
      }));
      return patch(fast, evaluator, { cache, needs: configuration.needs });
    },
  };
  return patch(complete, backend);
}

/** Flips a bit in the first slot of a mock ciphertext, if the condition holds. */
function spoil(ciphertext, condition = true) {
  if (condition) ciphertext.slots[0] ^= 1;
  return ciphertext;
}

function remembering(method, keyOf) {
  const results = new Map();
  return (input) => {
    if (!results.has(keyOf(input))) results.set(keyOf(input), method(input));
    return results.get(keyOf(input)).slice();
  };
}

function attempt(action, instead) {
  try {
    return action();
  } catch {
    return instead();
  }
}

function crash() {
  throw 5243000;
}

const withOffers = (change) => ({
  backend: (inner) => ({
    offers: (needs, pins) => inner.offers(needs, pins).map((offer) => change(offer, pins)),
  }),
});
const withEvaluator = (evaluator, mock) => ({ evaluator, mock });
let calls = 0;

const faults = {
  'planning: spaces': {
    backend: (inner) => ({ spaces: (atLeast) => inner.spaces(Math.min(atLeast, 65537)) }),
  },
  'planning: offers are well formed': withOffers((offer) => ({
    ...offer,
    costs: { layers: [], finalize: 0 },
  })),
  'planning: offers are deterministic': withOffers((offer) => ({
    ...offer,
    costs: { ...offer.costs, finalize: calls++ },
  })),
  'planning: pinning reproduces an offer': {
    backend: (inner) => ({
      offers: (needs) => [1, 2].map((n) => ({ ...inner.offers(needs, {})[0], parameters: { n } })),
    }),
  },
  'operations: add': withEvaluator((he) => ({ add: (a, b) => spoil(he.add(a, b), a === b) })),
  'operations: addPlain': withEvaluator((he) => ({
    addPlain: (a, plain) => he.addPlain(a, plain.toReversed()),
  })),
  'operations: multiplyScalar': withEvaluator((he) => ({
    multiplyScalar: (a, scalar) => he.multiplyScalar(a, Math.abs(scalar)),
  })),
  'operations: multiply': withEvaluator((he) => ({ multiply: (a) => he.multiply(a, a) })),
  'operations: rotate': withEvaluator((he) => ({ rotate: (a) => he.rotate(a, 1) })),
  'operations: lookup': withEvaluator(
    (he) => ({
      lookup: (a, table) => spoil(he.lookup(a, table), a.slots[0] >= 8),
    }),
    { slots: 1, plaintextModulus: 16, capabilities: { lookup: true, rotate: false } },
  ),
  'operations: all-zero plaintexts': withEvaluator((he) => ({
    multiplyPlain: (a, plain) => (plain.some(Boolean) ? he.multiplyPlain(a, plain) : crash()),
  })),
  'operations: extreme values': withEvaluator((he) => ({
    multiplyScalar: (a, scalar) => he.multiplyScalar(a, (scalar << 16) >> 16),
  })),
  'operations: operands stay as they were': withEvaluator((he) => ({
    addPlain(a, plain) {
      const sum = he.addPlain(a, plain);
      plain.fill(0);
      return sum;
    },
  })),
  'operations: results outlive their operands': withEvaluator((he) => ({
    multiplyScalar: (a, scalar) => (scalar === 1 ? a : he.multiplyScalar(a, scalar)),
  })),
  'speed: addScalar': withEvaluator((he) => ({ addScalar: (a, n) => he.addScalar(a, n & 0xffff) })),
  'speed: multiplyDeferred': withEvaluator((he) => ({
    multiplyDeferred: (a, b) => Object.assign(he.multiplyDeferred(a, b), { deferred: true }),
    save: (a) => (a.deferred ? crash() : he.save(a)),
  })),
  'speed: dotProduct': withEvaluator((he) => ({
    dotProduct: (fresh, matrix) => he.dotProduct(fresh.toReversed(), matrix),
  })),
  // It keeps the rows themselves, which the next matrix overwrites.
  'speed: the cache': withEvaluator((he, { cache }) => ({
    dotProduct(fresh, matrix) {
      const rows = cache?.rows.get(matrix.key) ?? matrix.rows();
      cache?.rows.set(matrix.key, rows);
      return he.dotProduct(fresh, { rows: () => rows });
    },
  })),
  'programs: full depth and weight': withEvaluator((he, { needs }) => ({
    multiplyScalar(a, scalar) {
      const result = he.multiplyScalar(a, scalar);
      const { terms, weight } = needs.layers.at(-1);
      const last = result.usage.layer === needs.layers.length - 1;
      return spoil(result, last && result.usage.weight === terms * weight);
    },
  })),
  'programs: values that skip layers': withEvaluator((he) => ({
    add: (a, b) => spoil(he.add(a, b), b.usage.layer > a.usage.layer + 1),
  })),
  'programs: random': withEvaluator((he) => ({
    multiplyScalar: (a, scalar) => spoil(he.multiplyScalar(a, scalar), a.usage.layer > 0),
  })),
  'programs: flooded': withEvaluator((he, { needs }) => ({
    finalize: (a) => he.finalize(spoil(a, needs.floodBits > 0)),
  })),
  'programs: a large plaintext modulus': withEvaluator((he) => ({
    multiplyPlain: (a, plain) =>
      he.multiplyPlain(
        a,
        plain.map((value) => value & 0xffffff),
      ),
  })),
  'bytes: exact sizes': withOffers((offer) => ({
    ...offer,
    sizes: { ...offer.sizes, output: offer.sizes.output + 1 },
  })),
  'bytes: save and restore between evaluators': withEvaluator((he) => {
    const own = new Set();
    return {
      save: (a) => [...own.add(he.save(a))].at(-1),
      restore: (bytes) => spoil(he.restore(bytes), !own.has(bytes)),
    };
  }),
  'bytes: a later holder of the secret key': {
    holder: (holder) => ({ secretKey: () => holder.secretKey().map((byte) => ~byte) }),
  },
  'bytes: views into a larger buffer': withEvaluator((he) => ({
    load: (bytes) => he.load(new Uint8Array(bytes.buffer, 0, bytes.length)),
  })),
  'bytes: encrypt is randomized': {
    holder: (holder) => ({ encrypt: remembering((slots) => holder.encrypt(slots), String) }),
  },
  'bytes: finalize is randomized': withEvaluator((he) => ({
    finalize: remembering(
      (a) => he.finalize(a),
      (a) => a,
    ),
  })),
  'refusals: unknown pins': {
    backend: (inner) => ({ offers: (needs) => inner.offers(needs, {}) }),
  },
  'refusals: impossible needs': { mock: { maxDepth: 1000 } },
  'refusals: missing capabilities': {
    backend: (inner) => ({ capabilities: { ...inner.capabilities, flood: false } }),
  },
  'refusals: bad plaintexts': {
    holder: (holder) => ({ encrypt: (slots) => holder.encrypt(slots.slice(0, 256)) }),
  },
  'refusals: truncated or extended bytes': {
    holder: (holder) => ({ decrypt: (bytes) => holder.decrypt(bytes.subarray(0, 32 + 1024)) }),
  },
  'refusals: garbage of the right length': withEvaluator((he) => ({
    load: (bytes) => attempt(() => he.load(bytes), crash),
  })),
  'refusals: an undeclared rotation': withEvaluator((he) => ({
    rotate(a, rotation) {
      if (rotation === 3) throw new PepsiError('UNSUPPORTED', 'Refused, with the wrong code.');
      return he.rotate(a, rotation);
    },
  })),
  'refusals: a wrong key': {
    holder: (holder) => ({
      decrypt: (bytes) =>
        attempt(
          () => holder.decrypt(bytes),
          () => new Uint32Array(256),
        ),
    }),
  },
  'speed: dotProducts': withEvaluator((he) => ({
    dotProducts: (vectors, rows) => he.dotProducts(vectors, rows),
  })),
  'speed: createInterpolator': {
    backend: () => ({ createInterpolator: async () => (points, values) => values }),
  },
  'planning: source': { backend: () => ({ source: createMock().source }) },
  'cleanup: dispose': withEvaluator(() => ({ free() {} })),
};

describe('checkBackend', () => {
  it('passes the wrapper that the faults are put in, speed operations included', async () => {
    const { skipped } = await checkBackend(wrap());
    expect(skipped.map(({ check }) => check)).toEqual(['planning: source', 'operations: lookup']);
  });

  it.each(Object.entries(faults))('catches a fault in "%s"', async (check, fault) => {
    const error = await checkBackend(wrap(fault)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ConformanceError);
    expect(error.message).toContain(`\n- ${check}: `);
    // One fault must not take the other checks down with it.
    expect(error.report.passed.length).toBeGreaterThan(error.report.failed.length);
  });
});

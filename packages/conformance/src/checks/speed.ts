import { multiplyMod, type BitMatrix, type Slots } from 'pepsi-psi/backend';
import { ensure, requires, same } from '../check.js';
import type { Checks } from '../fixture.js';
import { Cleartexts } from '../cleartexts.js';
import type { Session } from '../session.js';

/** Compares `dotProduct` with sums of `multiplyPlain`, for one matrix after another. */
function compareDotProducts(session: Session, keys: readonly number[], seed: number): void {
  const { evaluator, needs } = session;
  const clear = new Cleartexts(needs.space, seed);
  const inputs = Array.from({ length: needs.layers[1].terms }, () => clear.random());
  const fresh = inputs.map((slots) => session.encrypt(slots));
  // As in the framework, every matrix is written over the last.
  const buffers = fresh.map(() => new Uint8Array(needs.space.slots));

  for (const key of keys) {
    const bits = new Cleartexts(needs.space, key);
    // Matrix k starts with k rows that are all zeros, so a large key gives a matrix of zeros.
    const rows = fresh.map((_, row) => (row < key ? bits.constant(0) : bits.random(2)));
    const matrix: BitMatrix = {
      key,
      rows() {
        buffers.forEach((buffer, row) => buffer.set(rows[row]));
        return buffers;
      },
    };
    const actual = evaluator.dotProduct!(fresh, matrix);
    const slow = fresh.map((a, row) => evaluator.multiplyPlain(a, rows[row]));
    const expected = session.decrypt(slow.reduce((a, b) => evaluator.add(a, b)));
    session.expect(actual, expected, `the dot product with matrix ${key}`);
  }
  session.expect(fresh[0], inputs[0], 'an operand of dot products');
}

/** The optional operations that exist for speed, against the required ones. */
export const speedChecks: Checks = {
  async addScalar(fixture) {
    const { session, evaluator, clear } = await fixture.main();
    requires(evaluator.addScalar !== undefined, 'addScalar');
    const a = evaluator.multiplyPlain(session.encrypt(clear.random()), clear.random());
    for (const scalar of [0, 1, clear.modulus - 1]) {
      const expected = session.decrypt(evaluator.addPlain(a, clear.constant(scalar)));
      session.expect(evaluator.addScalar(a, scalar), expected, `a + ${scalar}`);
    }
  },

  async multiplyDeferred(fixture) {
    const { session, evaluator, clear } = await fixture.main();
    requires(evaluator.multiplyDeferred && evaluator.multiply !== undefined, 'multiplyDeferred');
    const plain = clear.random();
    const [a, b] = [session.encrypt(clear.random()), session.encrypt(clear.random())];
    const [deferred, eager] = [evaluator.multiplyDeferred(a, b), evaluator.multiply(a, b)];
    const uses: Record<string, (product: unknown) => unknown> = {
      alone: (product) => product,
      doubled: (product) => evaluator.add(product, product),
      'added to a product': (product) => evaluator.add(eager, product),
      'plus a plaintext': (product) => evaluator.addPlain(product, plain),
      negated: (product) => evaluator.multiplyScalar(product, -1),
      restored: (product) => evaluator.restore(evaluator.save(product)),
    };
    const { layers, rotations } = session.needs;
    if (layers.at(-1)!.operation === 'multiplyPlain') {
      uses['times a plaintext'] = (product) => evaluator.multiplyPlain(product, plain);
      uses['multiplied again'] = (product) => {
        const again = evaluator.multiplyDeferred!(product, a);
        return rotations.length > 0 ? evaluator.rotate!(again, rotations[0]) : again;
      };
    }
    for (const [name, use] of Object.entries(uses)) {
      session.expect(use(deferred), session.decrypt(use(eager)), `a deferred product, ${name}`);
    }
  },

  async dotProduct(fixture) {
    const session = await fixture.session();
    requires(session.evaluator.dotProduct !== undefined, 'dotProduct');
    compareDotProducts(session, [0, 1, 99], fixture.seed);
    compareDotProducts(session, [0], fixture.seed + 1);
  },

  async dotProducts(fixture) {
    const session = await fixture.session();
    const { evaluator, needs } = session;
    requires(evaluator.dotProducts !== undefined, 'dotProducts');
    const clear = new Cleartexts(needs.space, fixture.seed);
    const draw = (rows: number, length: number): Slots[][] =>
      Array.from({ length: rows }, () => Array.from({ length }, () => clear.random()));
    const dot = (a: readonly Slots[], b: readonly Slots[]): Slots =>
      a.reduce((sum, x, at) => clear.add(sum, clear.multiply(x, b[at])), clear.constant(0));

    const { terms } = needs.layers[1];
    for (const inputs of [draw(1, terms), draw(2, terms)]) {
      const vectors = inputs.map((vector) => vector.map((slots) => session.encrypt(slots)));
      for (const masks of [undefined, draw(3, 2)]) {
        const rows = draw(3, terms);
        evaluator.dotProducts(vectors, rows, masks).forEach((sums, row) =>
          inputs.forEach((vector, at) => {
            const plain = rows.map((other) => dot(vector, other));
            const expected = clear.add(plain[row], dot(masks?.[row] ?? [], plain));
            session.expect(sums[at], expected, `row ${row} times vector ${at}`);
          }),
        );
      }
    }
  },

  async createInterpolator(fixture) {
    const { backend, seed } = fixture;
    requires(backend.createInterpolator !== undefined, 'createInterpolator');
    const { space } = (await fixture.session()).needs;
    const [t, clear] = [space.plaintextModulus, new Cleartexts(space, seed)];
    const interpolate = await backend.createInterpolator(t);
    for (const size of [1, 2, Math.min(t, 37)]) {
      // More groups than any vector has lanes, and points at both ends of the range.
      const points = new Uint32Array(19 * size).map((_, at) => (t - 1 + at) % t);
      const values = [0, 1].map(() => points.map(() => clear.below(t)));
      const polynomials = interpolate(points, values, size);
      values.forEach((wanted, list) => {
        const found = points.map((x, at) =>
          polynomials[list]
            .subarray(at - (at % size), at - (at % size) + size)
            .reduceRight((sum, coefficient) => (multiplyMod(sum, x, t) + coefficient) % t, 0),
        );
        ensure(same(found, wanted), `polynomials through ${size} points miss their values`);
      });
    }
  },

  async 'the cache'(fixture) {
    const { backend, seed } = fixture;
    const clients = [await fixture.session()];
    requires(
      backend.createCache && clients[0].evaluator.dotProduct !== undefined,
      'createCache and dotProduct',
    );
    clients.push(await fixture.session('stranger'));
    // Room for nothing, for about one matrix, and for everything.
    for (const budget of [0, 3 * clients[0].choice.offer.sizes.resident, 2 ** 26]) {
      const cache = await backend.createCache(clients[0].configuration, budget);
      try {
        for (const client of budget > 0 ? clients : clients.slice(1)) {
          await client.withSibling((cached) => compareDotProducts(cached, [0, 1], seed), { cache });
        }
      } finally {
        cache.dispose();
      }
    }
  },
};

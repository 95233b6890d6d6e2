import { PepsiError, type BackendStatus, type HeBackend } from 'pepsi-psi/backend';
import { IN_NODE, withOwnSource } from '#backend';
import {
  createEvaluator,
  Memo,
  planningMembers,
  resolve,
  type Profile,
  type PublicKeys,
  type RlweParameters,
} from '#rlwe';
import { createKeyHolder, LIBRARY, loadLibrary } from '#seal';
import { MatrixCache } from './cache.js';
import { costs } from './costs.js';
import { SimdEngine } from './engine.js';
import { interpolatorOn } from './interpolator.js';
import { availableKernels, BUILD_STEP, chooseKernel, createKernel } from './kernel-choice.js';
import { onKernel } from './kernel-ring.js';
import { compileKernel, MAX_PRIME_BITS } from './kernel.js';
import { Ring, type RingShape } from './ring.js';

const PROFILE: Profile = { schemes: ['bgv'], maxPrimeBits: MAX_PRIME_BITS, hybrid: true, costs };

/** The rings of clients, and of evaluators without a cache. One query may use a main circuit and several sides. */
const rings = new Memo<Promise<Ring>>(8);

function nameOf({ degree, plaintextModulus, primes, specialPrimes }: RingShape): string {
  return [degree, plaintextModulus, ...primes, 'special', ...specialPrimes].join();
}

async function ringFor(shape: RingShape): Promise<Ring> {
  const kernel = await chooseKernel();
  return rings.get(`${kernel} ${nameOf(shape)}`, () => Ring.create(shape, kernel));
}

async function kernelStatus(): Promise<Partial<BackendStatus>> {
  const [name] = await Promise.all([chooseKernel(), compileKernel()]);
  if (name !== 'wasm') return { library: `own ${name} kernel, with ${LIBRARY}`, kernel: 'native' };
  const unbuilt = IN_NODE && (await availableKernels()).length === 1;
  return { kernel: 'wasm', ...(unbuilt && { advice: BUILD_STEP }) };
}

const backend: HeBackend<RlweParameters> = {
  name: 'simd',
  source: { url: import.meta.url, export: 'simd' },
  ...planningMembers(PROFILE),

  async status(role) {
    const status = { library: `own kernel, with ${LIBRARY}`, schemes: ['BGV'] };
    try {
      if (role !== 'server') await loadLibrary();
      return role === 'client' ? status : { ...status, ...(await kernelStatus()) };
    } catch (error) {
      return { ...status, missing: (error as Error).message };
    }
  },

  async createKeyHolder(configuration, secretKey) {
    const setup = resolve(configuration, PROFILE);
    // A client needs no kernel: where there is none, the same arithmetic runs in TypeScript.
    const ring = setup.keys && (await ringFor(setup).catch(() => undefined));
    return createKeyHolder(ring ? onKernel(setup, ring) : setup, secretKey);
  },

  async createEvaluator(configuration, publicKeys, cache) {
    const setup = resolve(configuration, PROFILE);
    const name = nameOf(setup);
    if (cache !== undefined && !(cache instanceof MatrixCache && cache.name === name)) {
      throw new PepsiError('INVALID_OPTION', 'The cache was made for other parameters.');
    }
    const ring = cache?.ring ?? (await ringFor(setup));
    const createEngine = (keys: PublicKeys): SimdEngine => new SimdEngine(ring, keys, cache);
    return createEvaluator(onKernel(setup, ring), publicKeys, createEngine);
  },

  async createCache(configuration, budgetBytes) {
    const setup = resolve(configuration, PROFILE);
    return new MatrixCache(
      nameOf(setup),
      await Ring.create(setup, await chooseKernel()),
      budgetBytes,
    );
  },

  async createInterpolator(prime) {
    return interpolatorOn(await createKernel(await chooseKernel()), prime);
  },
};

/**
 * The fastest backend: BGV at 128-bit security, evaluated by a SIMD kernel over primes below 2^30.
 * The kernel is WebAssembly, or native where that has been built; `PEPSI_KERNEL` forces one. SEAL
 * samples a client's secret and its errors.
 *
 * It has the `seal` backend's format and pins. A `seal` client can ask a `simd` server; the reverse
 * works when the server's parameters are BGV over such primes.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend: simd, function: intersection };
 * const server = await createServer({ ...both, set });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2]);
 * console.log(await query.decode(await server.respond(query.request))); // [ 2 ]
 * ```
 */
export const simd: HeBackend = withOwnSource(backend);

import { checkKeys, defineFunction, type CircuitFunction, type Takes } from 'pepsi-psi/core';
import { symmetric } from '#core';
import { maskCount, readCount } from './masked-count.js';
import { laplaceMechanism, readEpsilon } from './mechanism.js';

/** The public options of {@link dpCardinality}. */
export interface DpCardinalityOptions {
  /** The privacy budget of one query (ε), from 0.000001 to 1000000. Required. */
  readonly epsilon: number;
}

/** Adding or removing one server item changes the count by at most this. */
const SENSITIVITY = 1n;

/**
 * The number of matches plus discrete Laplace noise of scale 1/ε, which the server draws and the
 * client never sees. It is unbiased, and so may be negative or above the number of ids.
 *
 * One query is (ε, 2^-128)-differentially private for adding or removing one server item. Budgets
 * add up over queries; a server with named clients counts them.
 *
 * @example
 * ```ts
 * import { simd } from 'pepsi-psi/backend-simd';
 * import { dpCardinality } from 'pepsi-psi/circuits';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend: simd, function: dpCardinality };
 * const server = await createServer({ ...both, set, options: { epsilon: 0.5 } });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2, 3]);
 * const count = await query.decode(await server.respond(query.request));
 * console.log(`2, give or take: ${count}`);
 * ```
 */
export const dpCardinality: CircuitFunction<
  DpCardinalityOptions,
  void,
  number,
  Takes<DpCardinalityOptions>
> = defineFunction({
  name: 'dp-cardinality',
  source: { url: import.meta.url, export: 'dpCardinality' },

  options(given) {
    checkKeys(given, ['epsilon'], 'the function dp-cardinality');
    return { epsilon: readEpsilon(given.epsilon) };
  },

  epsilon: ({ epsilon }) => epsilon,

  // The count travels with the reach added, so that it is never negative.
  finish(context) {
    const mechanism = laplaceMechanism(context.options.epsilon, SENSITIVITY);
    const reach = Number(mechanism.reach);
    const noise = Number(mechanism.draw(context.random('noise')));
    return maskCount(context, context.clientSize + 2 * reach, reach + noise);
  },

  decode(outputs, context) {
    const { options, clientSize, items } = context;
    const reach = Number(laplaceMechanism(options.epsilon, SENSITIVITY).reach);
    return readCount(outputs, context, clientSize + 2 * reach, items.length + 2 * reach) - reach;
  },
});

symmetric(dpCardinality);

import { withOwnSource } from '#backend';
import { SECURITY_BITS, spaces } from '#rlwe';
import {
  checkKeys,
  PepsiError,
  type Configuration,
  type HeBackend,
  type ModuleReference,
} from 'pepsi-psi/backend';
import { OpenFheEvaluator } from './evaluator.js';
import { OpenFheKeyHolder } from './key-holder.js';
import { loadBindings } from './load.js';
import { scheduleFor, type Schedule } from './noise.js';
import { offers } from './offers.js';
import type { OpenFheParameters } from './parameters.js';
import { Runtime, type Lease } from './runtime.js';

/** Where {@link createOpenFhe} finds the library. */
export interface OpenFheOptions {
  /**
   * The path or URL of a built `openfhe_pke.js`, or the instance that its factory resolved to. An
   * instance cannot be sent to workers, so it runs inline only; and the adapter clears its global
   * keys and contexts, so use it for nothing else. Default: the variable `PEPSI_OPENFHE`.
   */
  readonly module?: string | URL | object;
}

/**
 * Makes a backend on the user's own build of openfhe-wasm. Nothing is loaded until keys are.
 *
 * @example
 * ```ts
 * import { createOpenFhe } from 'pepsi-psi/backend-openfhe';
 *
 * const backend = createOpenFhe({ module: 'openfhe-wasm/lib/openfhe_pke.js' });
 * const { library, missing } = await backend.status();
 * console.log(missing ?? library);
 * ```
 */
export function createOpenFhe(options: OpenFheOptions = {}): HeBackend<OpenFheParameters> {
  checkKeys(options, ['module'], 'createOpenFhe');
  const module = options.module instanceof URL ? options.module.href : options.module;
  const load = (): ReturnType<typeof loadBindings> =>
    loadBindings(module ?? (typeof process === 'object' ? process.env.PEPSI_OPENFHE : undefined));

  async function createRole<Role>(
    { needs, parameters }: Configuration<OpenFheParameters>,
    construct: (lease: Lease, schedule: Schedule) => Role,
  ): Promise<Role> {
    // OpenFHE cannot recover from bad parameters, so it sees only those that would be offered.
    const [{ parameters: checked }] = offers(needs, parameters);
    const lease = Runtime.of(await load()).lease(needs.space, checked);
    try {
      return construct(lease, scheduleFor(needs, checked)!);
    } catch (error) {
      lease.release();
      throw error;
    }
  }

  return withOwnSource<HeBackend<OpenFheParameters>>({
    name: 'openfhe',
    format: 'openfhe-1',
    securityBits: SECURITY_BITS,
    capabilities: { multiply: true, rotate: true, lookup: false, flood: true },
    source: sourceOf(module),
    spaces,
    offers,

    async status() {
      const schemes = ['BFV', 'BGV'];
      try {
        return { library: `OpenFHE ${(await load()).GetOPENFHEVersion()}`, schemes };
      } catch (error) {
        if (!(error instanceof PepsiError)) throw error;
        return { library: 'OpenFHE', schemes, missing: error.message };
      }
    },

    createKeyHolder: (configuration, secretKey) =>
      createRole(
        configuration,
        (lease) => new OpenFheKeyHolder(lease, configuration.needs, secretKey),
      ),

    createEvaluator: (configuration, publicKeys) =>
      createRole(
        configuration,
        (lease, schedule) => new OpenFheEvaluator(lease, configuration.needs, schedule, publicKeys),
      ),
  });
}

function sourceOf(module: string | object | undefined): ModuleReference | undefined {
  const { url } = import.meta;
  // A worker on another machine then reads its own PEPSI_OPENFHE.
  if (module === undefined) return { url, export: 'openfhe' };
  if (typeof module === 'string') return { url, export: 'createOpenFhe', argument: { module } };
  return undefined;
}

/**
 * The backend on the build that the environment variable `PEPSI_OPENFHE` names.
 *
 * @example
 * ```ts
 * import { openfhe } from 'pepsi-psi/backend-openfhe';
 * import { createClient, createServer, createServerSet } from 'pepsi-psi/core';
 * import { intersection } from 'pepsi-psi/intersection';
 *
 * const set = createServerSet([2, 3, 5, 7], { ids: 'uint32' });
 * const both = { backend: openfhe, function: intersection };
 * const server = await createServer({ ...both, set });
 * const client = await createClient({ ...both, plan: server.publishedPlan });
 * const query = await client.query([1, 2]);
 * console.log(await query.decode(await server.respond(query.request))); // [ 2 ]
 * ```
 */
export const openfhe: HeBackend<OpenFheParameters> = createOpenFhe();

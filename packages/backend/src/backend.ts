import type { Evaluator, PlaintextCache } from './evaluator.js';
import type { JsonObject } from './json.js';
import type { KeyHolder } from './key-holder.js';
import type { Needs, SlotSpace } from './needs.js';
import type { ModuleReference } from './source.js';

/** What a backend can do beyond linear arithmetic. Equality takes `multiply` or `lookup`. */
export interface Capabilities {
  /** Products of two ciphertexts. */
  readonly multiply: boolean;
  /** Rotations of slots. */
  readonly rotate: boolean;
  /** Table lookup under encryption. */
  readonly lookup: boolean;
  /** Noise flooding, which circuit privacy rests on. */
  readonly flood: boolean;
}

/** A party: the client holds the keys, and the server evaluates. */
export type Role = 'client' | 'server';

/** The library behind a backend, and whether it can run here. */
export interface BackendStatus {
  /** The library's name, and its version if known. */
  readonly library: string;
  /** The schemes on offer. */
  readonly schemes: readonly string[];
  /** The step that the user must take before the backend can run. Absent when it is ready. */
  readonly missing?: string;
  /** Which of its kernels evaluates, if the backend has several. */
  readonly kernel?: string;
  /** A step that the user could take to make it faster. */
  readonly advice?: string;
}

/** Sizes in bytes. They follow from the parameters alone. */
export interface Sizes {
  /** Exactly what {@link KeyHolder.publicKeys} returns. */
  readonly publicKeys: number;
  /** Exactly what {@link KeyHolder.encrypt} returns. */
  readonly input: number;
  /** Exactly what {@link Evaluator.finalize} returns. */
  readonly output: number;
  /** Roughly what a fresh ciphertext takes in an evaluator's memory. */
  readonly resident: number;
}

/** Estimated seconds on one core. They only rank plans, so rough figures will do. */
export interface Costs {
  /** For each layer, one of its operations; for the first layer, one {@link Evaluator.load}. */
  readonly layers: readonly number[];
  /** For each layer, one {@link Evaluator.rotate}. By default, as much as the dearest operation. */
  readonly rotations?: readonly number[];
  /**
   * For each layer, one more ciphertext that meets the same plaintext in {@link Evaluator.dotProducts}. By
   * default, as much as the first.
   */
  readonly sharedPlain?: readonly number[];
  /** One {@link Evaluator.finalize}. */
  readonly finalize: number;
}

/** Parameters that meet some {@link Needs} at the backend's security level, with their price. */
export interface Offer<Parameters extends JsonObject = JsonObject> {
  /** The backend's own choices. They are published as part of the plan. */
  readonly parameters: Parameters;
  /** The sizes of keys and ciphertexts. */
  readonly sizes: Sizes;
  /** The time that operations take. */
  readonly costs: Costs;
}

/** What both roles are built from: some needs, and parameters that were offered for them. */
export interface Configuration<Parameters extends JsonObject = JsonObject> {
  /** What the protocol asked for. */
  readonly needs: Needs;
  /** What the backend answered. */
  readonly parameters: Parameters;
}

/**
 * Finds polynomials modulo a prime, in the clear. Each array is cut into groups of `size` residues.
 *
 * @param points - In each group, distinct points.
 * @param values - Lists of a value for each point.
 * @returns For each list, and in each group, the coefficients of the polynomial that takes the points to
 * the values, the constant first.
 */
export type Interpolator = (
  points: Uint32Array,
  values: readonly Uint32Array[],
  size: number,
) => Uint32Array[];

/**
 * A homomorphic encryption library, as the protocols see it.
 *
 * Planning (`spaces`, `offers`) is plain arithmetic: deterministic, quick, and possible without
 * loading the library. Check an implementation with `checkBackend` from `pepsi-psi/conformance`.
 */
export interface HeBackend<Parameters extends JsonObject = JsonObject> {
  /** The name that users see. */
  readonly name: string;
  /** Names the encoding of keys and ciphertexts. Backends with one format answer each other. */
  readonly format: string;
  /** The classical security level of every offer, in bits; 0 if this is not encryption. */
  readonly securityBits: number;
  /** What the backend can do. */
  readonly capabilities: Capabilities;
  /**
   * Where workers find this backend. Without it, the backend runs inline only. A copy of a built-in
   * backend that is made by spreading has none.
   */
  readonly source?: ModuleReference;

  /**
   * Looks for the library. Never rejects because it is absent.
   *
   * @param role - The party whose needs count, if the two differ. By default both do.
   */
  status(role?: Role): Promise<BackendStatus>;

  /** For each slot count on offer, the space with the least t that is at least the given one. */
  spaces(minPlaintextModulus: number): readonly SlotSpace[];

  /**
   * One or more ways to meet the needs; the planner picks among them.
   *
   * @param pins - Parameters that the user or a peer has fixed, unchecked. With all of an offer's
   * parameters pinned, the result is that offer alone: this is how a client checks a server's plan.
   * @throws {@link PepsiError} `UNSUPPORTED` with the reason if no parameters will do,
   * `UNSAFE_PARAMETERS` if the pins are insecure or too small, `INVALID_OPTION` if one is unknown.
   */
  offers(needs: Needs, pins: JsonObject): readonly Offer<Parameters>[];

  /**
   * Makes new keys, or takes up the {@link KeyHolder.secretKey} of an earlier holder to decrypt.
   *
   * @throws {@link PepsiError} `BACKEND_UNAVAILABLE`, or `MALFORMED_MESSAGE` for a bad secret.
   */
  createKeyHolder(
    configuration: Configuration<Parameters>,
    secretKey?: Uint8Array,
  ): Promise<KeyHolder>;

  /**
   * Builds an evaluator from a peer's {@link KeyHolder.publicKeys}.
   *
   * @param cache - From {@link HeBackend.createCache}, for the same configuration.
   * @throws {@link PepsiError} `BACKEND_UNAVAILABLE` or `MALFORMED_MESSAGE`.
   */
  createEvaluator(
    configuration: Configuration<Parameters>,
    publicKeys: Uint8Array,
    cache?: PlaintextCache,
  ): Promise<Evaluator>;

  /** For speed only: a cache of at most `budgetBytes`, perhaps 0, that evaluators of any client share. */
  createCache?(
    configuration: Configuration<Parameters>,
    budgetBytes: number,
  ): Promise<PlaintextCache>;

  /** For speed only: interpolation modulo the t of one of its spaces, which is an odd prime. */
  createInterpolator?(plaintextModulus: number): Promise<Interpolator>;
}

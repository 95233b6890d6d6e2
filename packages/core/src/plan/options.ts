import type { HeBackend, JsonObject } from 'pepsi-psi/backend';
import type { IdKind, ValueFormat } from '#sets';
import type { CircuitFunction, LabelFormat } from '../function/definition.js';
import type { FormatVersion } from '../messages/envelope.js';

/**
 * How the equality operator is evaluated.
 *
 * - `paired`: the paper's polynomial, using its symmetry to take about h/4 + 1 products.
 * - `literal`: the paper's polynomial as written, in h − 1 products. For comparison.
 * - `lookup`: one table lookup, on a backend that has it.
 */
export type EqualityMethod = 'paired' | 'literal' | 'lookup';

/**
 * How ids are compared. `constant-weight` is the paper's way, and gives an encrypted bit that any function
 * can use. `interpolation` is far cheaper, and serves `intersection`, `labels` and `cardinality` only.
 */
export type MatcherName = 'constant-weight' | 'interpolation';

/**
 * What the planner minimizes: the server's time, the bytes sent, or what a client waits for, which is the
 * time of a server with four cores and of the bytes on a link.
 */
export type Goal = 'time' | 'bytes' | 'balanced';

/**
 * Choices taken away from the planner. One that would miss a bound is refused. One that only one matcher
 * has selects that matcher: `serverBinLoad` to `rotationKeys` are constant-weight matching's, and `groups`
 * to `fingerprintLimbs` are interpolation's.
 */
export interface Pins {
  /** The slots of a ciphertext (N). */
  readonly slots?: number;
  /** The rows that rotations see. */
  readonly rows?: 1 | 2;
  /** The modulus of slot arithmetic (t). */
  readonly plaintextModulus?: number;
  /** The server's bins, a multiple of the slots. */
  readonly bins?: number;
  /** How many slots each of the client's bins has (g): a power of two, and 1 for no packing. */
  readonly segments?: number;
  /** The most entries in a server bin (μ). */
  readonly serverBinLoad?: number;
  /** Whether a bin's entries are spread evenly over its segments. Only built-in totals allow that. */
  readonly evenSegments?: boolean;
  /** The bits of a text id's tag. */
  readonly effectiveBits?: number;
  /** The ones in a codeword (h). A plan by interpolation has 0, and that selects interpolation. */
  readonly hammingWeight?: number;
  /** The bits in a codeword (ℓ). */
  readonly codeLength?: number;
  /** How equality is evaluated. */
  readonly equality?: EqualityMethod;
  /** The shifts that the main circuit has keys for. Any other is made by repeating one of them. */
  readonly rotationKeys?: readonly number[];
  /** The groups that a bin's entries are dealt into: a multiple of the segments. */
  readonly groups?: number;
  /** The low powers of a key that the client sends (K). */
  readonly babySteps?: number;
  /** The powers of key^K that it sends (G), or 1 for none. */
  readonly giantSteps?: number;
  /** The residues in a fingerprint. */
  readonly fingerprintLimbs?: number;
  /**
   * The key of the hash functions, as 64 hexadecimal digits. Random by default. The failure bounds
   * hold for sets that were chosen without knowing it.
   */
  readonly seed?: string;
  /** The backend's own parameters for the main circuit, such as `{ scheme: 'bfv' }`. */
  readonly backend?: JsonObject;
  /** The backend's own parameters for each side circuit. */
  readonly sides?: readonly JsonObject[];
}

/** The choices that planning and serving have in common. */
export interface PlanChoices<Options = unknown> {
  /** The homomorphic encryption library. */
  readonly backend: HeBackend;
  /** What the client learns. */
  readonly function: CircuitFunction<Options, never, unknown>;
  /** The function's public options. */
  readonly options?: Partial<NoInfer<Options>>;
  /** The most distinct ids in a query (m). Default 1024. */
  readonly clientSize?: number;
  /** A query fails with probability at most 2^-failureBits. Default 40. */
  readonly failureBits?: number;
  /**
   * Whether to flood the response's noise so that it hides the server's set, or the statistical
   * level of that in bits. Default `true`, which is 40, the least level.
   */
  readonly circuitPrivacy?: boolean | number;
  /**
   * Leaves out the check that a request holds codewords. A client that cheats can then read most of
   * the set's labels or values in one query. It selects constant-weight matching. Default `false`.
   */
  readonly insecureSkipCodewordCheck?: boolean;
  /** Forces a matcher. By default the planner takes the one that best meets the goal. */
  readonly matcher?: MatcherName;
  /** Default `'balanced'`. */
  readonly goal?: Goal;
  /** The link at which `balanced` weighs bytes against time, in megabits a second. Default 10. */
  readonly linkSpeed?: number;
  /**
   * The format of the plan and its messages. Default 3. The compatibility page says which clients
   * need an older one, and what it costs.
   */
  readonly formatVersion?: FormatVersion;
  /** Parameters to fix by hand. None is ever required. */
  readonly pins?: Pins;
}

/** What a plan is made from. */
export interface PlanOptions<Options = unknown> extends PlanChoices<Options> {
  /** The most items in the server's set (n). */
  readonly serverSize: number;
  /** Default `'text'`. */
  readonly ids?: IdKind;
  /** The labels' format, for a function that reads labels. */
  readonly labels?: LabelFormat;
  /** The number columns, for a function that reads values. */
  readonly values?: readonly ValueFormat[];
  /** The server's `memory.tableBytes`. A table that does not fit costs time. Default 1 GiB. */
  readonly tableBytes?: number;
  /** Public notes for the client. */
  readonly annotations?: Readonly<Record<string, string>>;
}

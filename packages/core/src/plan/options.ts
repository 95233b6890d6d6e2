import type { HeBackend, JsonObject } from 'pepsi-psi/backend';
import type { EqualityMethod } from '../circuit/equality.js';
import type { CircuitFunction, LabelFormat } from '../function/definition.js';
import type { FormatVersion } from '../messages/envelope.js';
import type { IdKind, ValueFormat } from '../set/server-set.js';

/** What the planner minimizes: the server's time, the bytes sent, or the product of the two. */
export type Goal = 'time' | 'bytes' | 'balanced';

/** Choices taken away from the planner. One that would miss a bound is refused. */
export interface Pins {
  /** The slots of a ciphertext (N). */
  readonly slots?: number;
  /** The rows that rotations see. */
  readonly rows?: 1 | 2;
  /** The modulus of slot arithmetic (t). */
  readonly plaintextModulus?: number;
  /** The server's bins, a multiple of the slots. */
  readonly bins?: number;
  /** How many bits of a codeword share a ciphertext (g): a power of two, and 1 for no packing. */
  readonly segments?: number;
  /** The most entries in a server bin (μ). */
  readonly serverBinLoad?: number;
  /** The bits of a text id's tag. */
  readonly effectiveBits?: number;
  /** The ones in a codeword (h). */
  readonly hammingWeight?: number;
  /** The bits in a codeword (ℓ). */
  readonly codeLength?: number;
  /** How equality is evaluated. */
  readonly equality?: EqualityMethod;
  /** The shifts that the main circuit has keys for. Any other is made by repeating one of them. */
  readonly rotationKeys?: readonly number[];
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
   * the set's labels or values in one query. Default `false`.
   */
  readonly insecureSkipCodewordCheck?: boolean;
  /** Default `'balanced'`. */
  readonly goal?: Goal;
  /**
   * The format of the plan and its messages. Default 3. Version 2 is for clients of release 0.2.
   * Version 1 is for those of release 0.1, and its requests are several times as large.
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
  /** Public notes for the client. */
  readonly annotations?: Readonly<Record<string, string>>;
}

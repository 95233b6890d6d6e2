import type { JsonObject, ModuleReference, Slots } from 'pepsi-psi/backend';
import type { Id, ServerSet, ValueFormat } from '#sets';
import type { RandomStream } from '../random.js';
import type { Circuit, Encrypted } from './circuit.js';
import type { Declares } from './typing.js';

/** The public description of a set's labels. */
export interface LabelFormat {
  /** The length in bytes that all labels are padded to. */
  readonly limit: number;
  /** Whether an item may have several labels. */
  readonly lists: boolean;
}

/** What both parties know before any parameter is chosen. */
export interface Setting<Options> {
  /** The function's public options, which the server fixes. */
  readonly options: Options;
  /** The most ids in a query (m). */
  readonly clientSize: number;
  /** The most items in the server's set (n). */
  readonly serverSize: number;
  /** The labels' format, if the function reads labels. */
  readonly labels?: LabelFormat;
  /** The number columns, if the function reads values; otherwise empty. */
  readonly values: readonly ValueFormat[];
}

/** What both parties know once the plan is made. Every step of a function gets this. */
export interface Context<Options> extends Setting<Options> {
  /** How many ciphertexts it takes to hold one slot for each bin. */
  readonly tables: number;
  /** The slots of one ciphertext (N). */
  readonly slots: number;
  /** The rows that rotations see. */
  readonly rows: 1 | 2;
  /**
   * How many slots each of the client's bins has (g), of which only its item's own can match. They
   * lie in one row, `slots / rows / segments` apart. Most functions need not know.
   */
  readonly segments: number;
  /** The modulus of the main circuit (t). */
  readonly plaintextModulus: number;
  /** The moduli of the side circuits: primes, in rising order. */
  readonly sideModuli: readonly number[];
  /**
   * The format of the plan. A function whose circuit has changed keeps the old one for old formats,
   * whose clients derive it for themselves. Absent means the newest.
   */
  readonly formatVersion?: number;
}

/** What a function asks for beyond what the planner can see by running its steps. */
export interface FunctionNeeds {
  /** The least t at which the function is exact. By default any will do. */
  readonly minPlaintextModulus?: number;
  /** Whether t must be prime, as it must for a mask that is multiplied in. Default `false`. */
  readonly primeModulus?: boolean;
  /** Further circuits for the finishing step, each with its own keys and a prime t of this size. */
  readonly sides?: {
    /** How many. */
    readonly count: number;
    /** The least modulus of each. */
    readonly minPlaintextModulus: number;
  };
}

/** One of the client's distinct ids, and its bin. */
export interface ClientItem {
  /** The id, as it was given. */
  readonly id: Id;
  /** Its indices in the list that was given: several if it was repeated. */
  readonly positions: readonly number[];
  /** The table of its bin. */
  readonly table: number;
  /** The one slot in which it can match. */
  readonly slot: number;
  /**
   * If the set is behind an oblivious PRF: this id's labels, from the sealed bytes that the set has
   * for it. It throws `MALFORMED_MESSAGE` for any others.
   */
  readonly openLabels?: (sealed: Uint8Array) => Uint8Array[];
}

/** What the client's steps get. */
export interface ClientContext<Options, Input> extends Context<Options> {
  /** The client's distinct ids, in its own order. */
  readonly items: readonly ClientItem[];
  /** The client's private input to this query, unchecked. */
  readonly input: Input;
  /** In `decode`: names the response, in hexadecimal, as the server's own result does. */
  readonly responseId?: string;
}

/** The plaintexts that a client encrypts besides its ids. */
export interface Encoded {
  /** For {@link Circuit.input} of the main circuit. */
  readonly main?: readonly Slots[];
  /** For {@link Circuit.input} of each side circuit. */
  readonly sides?: readonly (readonly Slots[])[];
}

/** What the server's steps get. */
export interface ServerContext<Options> extends Context<Options> {
  /** The main circuit. */
  readonly circuit: Circuit;
  /**
   * Secret randomness, fresh for each response. Within one response a purpose always gives the same
   * numbers, in every step and on every worker: use one purpose for one mask.
   */
  readonly random: (purpose: string) => RandomStream;
}

/** What the step for one batch gets. */
export interface BatchContext<Options> extends ServerContext<Options> {
  /** 1 in each slot where the client's id equals this batch's entry, and 0 elsewhere. */
  readonly match: Encrypted;
  /** The table that the batch belongs to. */
  readonly table: number;
  /**
   * A set that holds at least this batch's entries, with the whole set's formats. If the data was
   * left in a file it is only a part, whose size and row numbers change from batch to batch.
   */
  readonly set: ServerSet;
  /** The row of `set` in each slot, or −1 for a dummy. Empty unless the function `reads`. */
  readonly entries: Int32Array;
  /** Computes something once for many batches of this table, `set` and response, such as a mask. */
  readonly once: <T>(key: string, compute: () => T) => T;
  /**
   * Vectors that `make` derives from the client's inputs alone, and in which an honest client has only
   * 0 and 1. They are made once for each table, and the codeword check covers them: a slot in which
   * one holds anything else gets uniform totals. It takes format version 3.
   */
  readonly clientBits: (key: string, make: () => readonly Encrypted[]) => readonly Encrypted[];
}

/** What a function knows of its own circuit, and the planner cannot see. */
export interface Disclosure {
  /**
   * The chance that a gate opens when the totals of a slot are uniform, as the codeword check makes
   * those of a spoilt one. The plan's `gateFailure` counts it.
   */
  readonly gateFailure?: number;
  /** A weakness that the operator of a server is to be told of. */
  readonly warning?: string;
}

/** What the finishing step gets. */
export interface FinishContext<Options> extends ServerContext<Options> {
  /** For each table, what the batch step returned, summed over the table's batches. */
  readonly totals: readonly (readonly Encrypted[])[];
  /** The side circuits. */
  readonly sides: readonly Circuit[];
  /** Tells the planner something about this circuit. In a response it does nothing. */
  readonly disclose: (disclosure: Disclosure) => void;
}

/** What the step for the server's own result gets: the masks of one response, and no ciphertext. */
export interface ServerResultContext<Options> extends Omit<ServerContext<Options>, 'circuit'> {
  /** Names the response, in hexadecimal. The client's `decode` gets the same name. */
  readonly responseId: string;
}

/**
 * Something to compute over the intersection.
 *
 * The server's work is a sum over independent batches and then one finishing step, so a function
 * runs inline, on threads or on a cluster unchanged. The client can decrypt **every slot** of what
 * `finish` returns: masking all but the result is the function's job. Re-randomizing and flooding
 * are the framework's. No step but `decode` may be async.
 *
 * @typeParam Options - Public settings, which the server fixes and the plan carries.
 * @typeParam Input - The client's private input besides its ids: plain data, which may hold
 * bigints, typed arrays, maps and sets.
 * @typeParam Result - What the client learns.
 * @typeParam Demands - What the compiler is to demand of its callers, as a {@link Takes}.
 */
export interface CircuitFunction<
  Options = unknown,
  Input = unknown,
  Result = unknown,
  Demands = unknown,
> extends Declares<Demands> {
  /** The name in plans and on the command line. */
  readonly name: string;
  /**
   * Where workers find this function. Without it, the function runs inline only. A copy of a defined
   * function that is made by spreading has none.
   */
  readonly source?: ModuleReference;
  /** The server's data that the batch step reads. The plan publishes its format. */
  readonly reads?: readonly ('labels' | 'values')[];
  /** Whether it also runs on a set that lacks what it reads. By default such a set is refused. */
  readonly dataOptional?: boolean;
  /**
   * Whether it only carries labels to the client, whose `decode` calls {@link ClientItem.openLabels}
   * where there is one. Behind an oblivious PRF labels are sealed, so no other function may read them.
   */
  readonly opensLabels?: boolean;

  /**
   * Checks the options, which may come from a peer, and fills in defaults. The result is JSON, and
   * passing it in again must not change it. Without this step any option is refused.
   */
  options?(given: JsonObject): Options;

  /**
   * The ε that one query spends, if the function is differentially private. A server charges it to
   * the client's budget, and warns when its other choices void the promise.
   */
  epsilon?(options: Options): number;

  /** What the function needs; `{}` for nothing. It runs before every step below, and may throw. */
  needs?(setting: Setting<Options>): FunctionNeeds;

  /**
   * Throws if the function would not be exact on this set, and returns nothing. Runs when a
   * server is made. If the data was left in a file, it is called on one part after another, each row
   * in one of them, and a part's arrays last only for the call. So judge each row on its own:
   * `setting.serverSize` bounds their number.
   */
  check?(set: ServerSet, setting: Setting<Options>): void;

  /** Client: checks the private input and lays it out for encryption. */
  encode?(context: ClientContext<Options, Input>): Encoded;

  /** Server: one batch's contribution to the totals. By default, `[match]`. */
  batch?(context: BatchContext<Options>): readonly Encrypted[];

  /** Server: from the totals to what the client may decrypt. */
  finish(context: FinishContext<Options>): readonly Encrypted[];

  /**
   * Server: what it keeps of a response, such as its shares. That can only follow from its own masks,
   * so it still learns nothing of the client. `respond` hands it to `onResult`.
   */
  serverResult?(context: ServerResultContext<Options>): unknown;

  /** Client: from the decryptions of what `finish` returned, in that order, to the result. */
  decode(outputs: readonly Slots[], context: ClientContext<Options, Input>): Result;
}

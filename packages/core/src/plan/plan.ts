import type { Configuration } from 'pepsi-psi/backend';
import type { EqualityMethod } from '../circuit/equality.js';
import type { Context } from '../function/definition.js';
import type { FormatVersion } from '../messages/envelope.js';
import type { IdKind } from '../set/server-set.js';

/** Upper bounds on the probability that one query fails, over the choice of the plan's seed. */
export interface FailureBounds {
  /** The client's ids have no placement. This is an error, never a wrong answer. */
  readonly cuckoo: number;
  /** A server bin is too full. This is an error, never a wrong answer. */
  readonly overflow: number;
  /** Two different text ids are taken for equal. It is 0 for `uint32` ids. */
  readonly falseMatch: number;
}

/** The exact lengths of the messages. They depend on the plan alone. */
export interface MessageBytes {
  /** The client's public keys, which travel inside the request. */
  readonly keys: number;
  /** The request without the keys. */
  readonly request: number;
  /** The response. */
  readonly response: number;
}

/** What a query should cost, from the backend's table of costs. */
export interface Estimate {
  /** The server's work on one core, with a full set. */
  readonly serverSeconds: number;
  /** The ciphertexts that one server thread holds. */
  readonly threadBytes: number;
  /** The hashed set, over all threads, if all of it is kept in memory. */
  readonly tableBytes: number;
}

/** Every public parameter of a query, and what follows from them. */
export interface Plan<Options = unknown> extends Context<Options> {
  /** The name of the function. */
  readonly function: string;
  /** The name of the backend on this side. */
  readonly backend: string;
  /** The format of the plan and of its messages. */
  readonly formatVersion: FormatVersion;
  /** How ids are compared. */
  readonly ids: IdKind;
  /** The set's public notes. */
  readonly annotations: Readonly<Record<string, string>>;
  /** The encryption's security level, in bits. */
  readonly securityBits: number;
  /** The three {@link FailureBounds} sum to at most 2^-failureBits. */
  readonly failureBits: number;
  /** A whole response is within 2^-bits of one that shows only its plaintext. 0 if that is off. */
  readonly circuitPrivacyBits: number;
  /** Whether the server checks, under encryption, that the request holds codewords. */
  readonly codewordCheck: boolean;
  /** The ε that one query spends, if the function is differentially private. */
  readonly epsilon?: number;
  /** The key of the hash functions, as 64 hexadecimal digits. */
  readonly seed: string;
  /** The server's bins: `tables` times `slots`. The client has one for every `segments` of them. */
  readonly bins: number;
  /** The candidate bins of each id: 3, or as many as a query has ids. */
  readonly hashCount: number;
  /** The most entries in a server bin (μ). */
  readonly serverBinLoad: number;
  /** The bits that stand for an id within its bin (the paper's λ-bar), rounded up. */
  readonly effectiveBits: number;
  /** The ones in a codeword (h). */
  readonly hammingWeight: number;
  /** The bits in a codeword (ℓ). */
  readonly codeLength: number;
  /** How equality is evaluated. */
  readonly equality: EqualityMethod;
  /** The backend's needs and parameters for the main circuit, and then for each side circuit. */
  readonly configurations: readonly Configuration[];
  /** The chances of failure. */
  readonly failure: FailureBounds;
  /**
   * If the function has a gate, as `minMatches` gives it: a bound on the chance that the gate opens for
   * one request with a spoilt slot. It is below 2^-40 from format version 3, given the codeword check.
   */
  readonly gateFailure?: number;
  /** The lengths of the messages. */
  readonly bytes: MessageBytes;
  /** The predicted time and memory. */
  readonly estimate: Estimate;
}

import type { Configuration } from 'pepsi-psi/backend';
import type { IdKind } from '#sets';
import type { Context } from '../function/definition.js';
import type { FormatVersion } from '../messages/envelope.js';
import type { EqualityMethod, MatcherName } from './options.js';

/** Upper bounds on the probability that one query fails, over the choice of the plan's seed. */
export interface FailureBounds {
  /** The client's ids have no placement. This is an error, never a wrong answer. */
  readonly cuckoo: number;
  /** A server bin is too full. This is an error, never a wrong answer. */
  readonly overflow: number;
  /** Two different ids are taken for equal. It is 0 for `uint32` ids under constant-weight matching. */
  readonly falseMatch: number;
  /** Under interpolation: a bin has one key more often than it has groups. This too is an error. */
  readonly repeatedKey?: number;
}

/** The choices that only the interpolating matcher has. */
export interface InterpolationPlan {
  /** The groups that each of the client's bins is dealt into. */
  readonly groups: number;
  /** The entries of a group, dummies included (d): `babySteps` times `giantSteps`. */
  readonly groupSize: number;
  /** The low powers of a key that the client sends (K). */
  readonly babySteps: number;
  /** The powers of key^K that it sends (G). With 1 it sends none, and no ciphertexts are multiplied. */
  readonly giantSteps: number;
  /** The residues modulo t in a fingerprint. */
  readonly fingerprintLimbs: number;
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
  /** One thread's work to lay the set out, ahead of the first query. */
  readonly preparationSeconds: number;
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
  /** How the parties' ids are matched. */
  readonly matcher: MatcherName;
  /** Present under interpolation. */
  readonly interpolation?: InterpolationPlan;
  /** The kind of the ids. */
  readonly ids: IdKind;
  /** The set's public notes. */
  readonly annotations: Readonly<Record<string, string>>;
  /** The encryption's security level, in bits. */
  readonly securityBits: number;
  /** The {@link FailureBounds} sum to at most 2^-failureBits. */
  readonly failureBits: number;
  /** A whole response is within 2^-bits of one that shows only its plaintext. 0 if that is off. */
  readonly circuitPrivacyBits: number;
  /**
   * Whether the server checks, under encryption, that the request holds codewords. Interpolation has
   * that protection with no check, so under it this is `true`.
   */
  readonly codewordCheck: boolean;
  /** The ε that one query spends, if the function is differentially private. */
  readonly epsilon?: number;
  /** The key of the hash functions, as 64 hexadecimal digits. */
  readonly seed: string;
  /** The server's bins: `tables` times `slots`. The client has one for every `segments` of them. */
  readonly bins: number;
  /** The candidate bins of each id: 3, or as many as a query has ids. */
  readonly hashCount: number;
  /** The most entries in a server bin (μ). Under interpolation, those that one slot meets. */
  readonly serverBinLoad: number;
  /** Present if a bin's entries are spread evenly over its segments, so that a match may be in any. */
  readonly evenSegments?: boolean;
  /** The bits that stand for an id within its bin (the paper's λ-bar), or those of a fingerprint. */
  readonly effectiveBits: number;
  /** The ones in a codeword (h), or 0 under interpolation. */
  readonly hammingWeight: number;
  /** The bits in a codeword (ℓ), or 0 under interpolation. */
  readonly codeLength: number;
  /** How the equality of codewords is evaluated. Interpolation makes no use of it. */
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

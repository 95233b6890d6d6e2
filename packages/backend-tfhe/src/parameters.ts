import type { JsonObject, SlotSpace } from 'pepsi-psi/backend';

/** What the `tfhe` backend chooses for a circuit. Neither choice bears on the security level. */
export interface TfheParameters extends JsonObject {
  /**
   * Levels of the bootstrapping key's decomposition. 1 is the library's own setting; 2 doubles the
   * key and makes the result of a lookup about 150 times less noisy.
   */
  readonly bootstrapLevels: 1 | 2;
  /** The bits kept of each coefficient of a result, up to 16. */
  readonly outputBits: number;
}

/** The release of TFHE-rs on both sides. Its serialized layouts change between releases. */
export const LIBRARY_VERSION = '1.6.1';

/** The figures of the library's `PARAM_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128`; q is 2^64. */
export const SET = {
  /** The dimension of the key that inputs and arithmetic are under, and the degree of the ring. */
  largeDimension: 2048,
  /** Noise under the large key is TUniform, of at most 2 to this power. */
  largeNoiseBits: 17,
  /** The dimension of the key that bootstraps start from, and that results are under. */
  smallDimension: 918,
  smallNoiseBits: 45,
  keyswitchBaseLog: 4,
  keyswitchLevels: 4,
} as const;

/** For each number of levels, the base that gives a bootstrap the least noise. */
export const BOOTSTRAP_BASE_LOG = { 1: 23, 2: 15 } as const;

/** The set's two message bits and two carry bits, taken as one value. */
export const SPACE: SlotSpace = { slots: 1, plaintextModulus: 16, rows: 1 };

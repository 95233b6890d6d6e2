import { checkKeys, PepsiError, type Capabilities } from 'pepsi-psi/backend';

/** The kind of library that a mock stands in for. */
export interface MockOptions {
  /** Slots in a ciphertext, a power of two. Default 1024. */
  readonly slots?: number;
  /** Rows that rotations see. Default 2, or 1 if there is a single slot. */
  readonly rows?: 1 | 2;
  /** The only plaintext modulus on offer. By default, the primes that BFV and BGV would use. */
  readonly plaintextModulus?: number;
  /** The most `multiply` layers that a circuit may have. Default 7. */
  readonly maxDepth?: number;
  /** Changes to the default, which is everything but `lookup`. */
  readonly capabilities?: Partial<Capabilities>;
}

/** {@link MockOptions}, checked and with their defaults. */
export interface MockSettings extends Required<Pick<MockOptions, 'slots' | 'rows' | 'maxDepth'>> {
  readonly plaintextModulus?: number;
  readonly capabilities: Capabilities;
}

const LIKE_BFV: Capabilities = { multiply: true, rotate: true, lookup: false, flood: true };

/** @throws {@link PepsiError} `INVALID_OPTION`. */
export function settle(options: MockOptions): MockSettings {
  checkKeys(options, ['slots', 'rows', 'plaintextModulus', 'maxDepth', 'capabilities'], 'the mock');
  checkKeys(options.capabilities ?? {}, Object.keys(LIKE_BFV), "the mock's capabilities");
  const { slots = 1024, rows = slots > 1 ? 2 : 1, maxDepth = 7, plaintextModulus } = options;
  const fault = [
    !(Number.isInteger(slots) && Number.isInteger(Math.log2(slots))) &&
      'slots must be a power of two',
    !(rows === 1 || (rows === 2 && slots > 1)) && 'rows must be 1 or 2, and at most the slots',
    !isAtLeast(maxDepth, 0) && 'maxDepth must be a whole number',
    !isAtLeast(plaintextModulus ?? 2, 2) && 'plaintextModulus must be an integer from 2',
  ].find(Boolean);
  if (fault) throw new PepsiError('INVALID_OPTION', `For the mock, ${fault}.`);
  const capabilities = { ...LIKE_BFV, ...options.capabilities };
  return { slots, rows, maxDepth, plaintextModulus, capabilities };
}

function isAtLeast(value: number, least: number): boolean {
  return Number.isInteger(value) && value >= least;
}

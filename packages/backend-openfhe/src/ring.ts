import { reduceMod, type Rotation, type Slots, type SlotSpace } from 'pepsi-psi/backend';
import {
  scoped,
  type Bindings,
  type CryptoContext,
  type Key,
  type Plaintext,
  type Raw,
} from './bindings.js';
import { unavailable } from './load.js';
import { depthToAskFor, PRIME_SHORTFALL_BITS, type OpenFheParameters } from './parameters.js';
import { Residues } from './residues.js';

/** One OpenFHE context, and the arithmetic that its bindings leave out. It holds no key. */
export class Ring {
  readonly context: CryptoContext;
  readonly residues: Residues;
  /** The level of a fresh ciphertext. */
  readonly top: number;

  constructor(
    readonly bindings: Bindings,
    readonly space: SlotSpace,
    readonly parameters: OpenFheParameters,
  ) {
    const { primeBits, primeCount } = parameters;
    this.context = generateContext(bindings, space, parameters);
    this.top = primeCount;

    const description = scoped((temporary) =>
      temporary(this.context.GetElementParams()).toString(),
    );
    const primes = [...description.matchAll(/ILParams \[m=\d+ n=(\d+) q=(\d+)/g)]
      .filter((match) => Number(match[1]) === space.slots)
      .map((match) => BigInt(match[2]));
    const asPlanned = (prime: bigint): boolean =>
      prime < 2 ** primeBits && prime >= 2 ** (primeBits - PRIME_SHORTFALL_BITS);
    if (primes.length !== primeCount || !primes.every(asPlanned)) {
      this.context.delete();
      throw unavailable('This build of OpenFHE chooses other primes than the adapter plans for.');
    }
    this.residues = new Residues(space.slots, primes);
  }

  encode(slots: Slots, level: number): Plaintext {
    return scoped((temporary) => {
      const values = temporary(this.bindings.MakeVectorInt64Clipped(slots));
      return this.context.MakePackedPlaintext(values, 1, this.top - level);
    });
  }

  encrypt(publicKey: Key, slots: Slots = new Uint32Array(this.space.slots)): Raw {
    return scoped((temporary) =>
      this.context.Encrypt(publicKey, temporary(this.encode(slots, this.top))),
    );
  }

  decrypt(secretKey: Key, a: Raw): Slots {
    const { slots, plaintextModulus } = this.space;
    return scoped((temporary) => {
      const values = temporary(temporary(this.context.Decrypt(secretKey, a)).GetPackedValue());
      return new Uint32Array(slots).map((_, slot) => reduceMod(values.get(slot), plaintextModulus));
    });
  }

  /** a, switched from one level down to another. BGV's primes are 1 modulo t, so slots stay. */
  lower(a: Raw, from: number, to: number): Raw {
    if (from === to) return a.clone();
    if (this.parameters.scheme === 'bfv') return this.context.Compress(a, to);
    return scoped((temporary) => this.lower(temporary(this.context.ModReduce(a)), from - 1, to));
  }

  /** scalar · a by doubling, since a constant plaintext would be lifted to [0, t), not centred. */
  scale(a: Raw, scalar: number): Raw {
    const { context } = this;
    if (scalar === 0) return context.EvalSubCipherCipher(a, a);
    if (scalar === 1) return a.clone();
    return scoped((temporary) => {
      if (scalar < 0) return context.EvalNegate(temporary(this.scale(a, -scalar)));
      if (scalar % 2 === 1) {
        return context.EvalAddCipherCipher(temporary(this.scale(a, scalar - 1)), a);
      }
      const half = temporary(this.scale(a, scalar / 2));
      return context.EvalAddCipherCipher(half, half);
    });
  }

  /** OpenFHE's index for a rotation. It reads a shift by a whole row as the exchange of rows. */
  rotationIndex(rotation: Rotation): number {
    return rotation === 'swapRows' ? this.space.slots / 2 : rotation;
  }
}

function generateContext(
  bindings: Bindings,
  space: SlotSpace,
  parameters: OpenFheParameters,
): CryptoContext {
  const bgv = parameters.scheme === 'bgv';
  const request = bgv
    ? new bindings.CCParamsCryptoContextBGVRNS()
    : new bindings.CCParamsCryptoContextBFVRNS();
  try {
    request.SetSecurityLevel(bindings.SecurityLevel.HEStd_128_classic);
    request.SetSecretKeyDist(bindings.SecretKeyDist.UNIFORM_TERNARY);
    request.SetRingDim(space.slots);
    request.SetPlaintextModulus(space.plaintextModulus);
    request.SetScalingModSize(parameters.primeBits);
    request.SetMultiplicativeDepth(depthToAskFor(space, parameters)!);
    // One digit for each prime. Hybrid switching would spend a third of the modulus on itself.
    request.SetKeySwitchTechnique(bindings.KeySwitchTechnique.BV);
    request.SetDigitSize(0);
    if (bgv) request.SetScalingTechnique(bindings.ScalingTechnique.FIXEDMANUAL);

    const context = bgv
      ? bindings.GenCryptoContextBGV(request)
      : bindings.GenCryptoContextBFV(request);
    const { PKE, KEYSWITCH, LEVELEDSHE } = bindings.PKESchemeFeature;
    for (const feature of [PKE, KEYSWITCH, LEVELEDSHE]) context.Enable(feature);
    return context;
  } catch (error) {
    // A C++ exception arrives as its address.
    if (typeof error !== 'number') throw error;
    throw unavailable(`OpenFHE refused its parameters (${bindings.getExceptionMessage(error)}).`);
  } finally {
    request.delete();
  }
}

/** The part of openfhe-wasm that the adapter uses. Upstream ships no declarations. */

/** An object in WebAssembly memory. */
export interface Handle {
  /** Another reference to the same object, to be deleted separately. */
  clone(): this;
  delete(): void;
}

/** A ciphertext. No operation changes one. */
export interface Raw extends Handle {
  GetEncodingType(): string;
}

export interface Key extends Handle {
  /** Hexadecimal digits that name the secret key. OpenFHE finds evaluation keys by them. */
  GetKeyTag(): string;
}

/** Reading either property makes a new handle. */
export interface KeyPair extends Handle {
  readonly publicKey: Key;
  readonly secretKey: Key;
}

export interface Plaintext extends Handle {
  /** The slots, each in (-t/2, t/2]. */
  GetPackedValue(): Handle & { get(index: number): number };
}

/** A member of a C++ enumeration. */
export type Member = object;

export interface ContextParameters extends Handle {
  SetPlaintextModulus(t: number): void;
  SetRingDim(degree: number): void;
  SetMultiplicativeDepth(depth: number): void;
  SetScalingModSize(bits: number): void;
  SetDigitSize(bits: number): void;
  SetSecurityLevel(level: Member): void;
  SetSecretKeyDist(distribution: Member): void;
  SetKeySwitchTechnique(technique: Member): void;
  SetScalingTechnique(technique: Member): void;
}

export interface CryptoContext extends Handle {
  Enable(feature: Member): void;
  GetElementParams(): Handle & { toString(): string };
  KeyGen(): KeyPair;
  EvalMultKeyGen(secretKey: Key): void;
  EvalAtIndexKeyGen(secretKey: Key, indices: number[]): void;
  MakePackedPlaintext(values: Handle, noiseScaleDegree: number, primesDropped: number): Plaintext;
  Encrypt(publicKey: Key, plaintext: Plaintext): Raw;
  Decrypt(secretKey: Key, a: Raw): Plaintext;
  EvalAddCipherCipher(a: Raw, b: Raw): Raw;
  EvalSubCipherCipher(a: Raw, b: Raw): Raw;
  EvalNegate(a: Raw): Raw;
  EvalMultCipherPlaintext(a: Raw, plaintext: Plaintext): Raw;
  EvalMultCipherCipher(a: Raw, b: Raw): Raw;
  EvalAtIndex(a: Raw, index: number): Raw;
  /** BFV: switches down to this many primes. */
  Compress(a: Raw, primes: number): Raw;
  /** BGV: switches down by one prime. */
  ModReduce(a: Raw): Raw;

  // These six are static in C++: they see the keys of every client and context.
  ClearEvalMultKeys(): void;
  ClearEvalAutomorphismKeys(): void;
  SerializeEvalMultKeyToBuffer(format: Member): Uint8Array;
  SerializeEvalAutomorphismKeyToBuffer(format: Member): Uint8Array;
  DeserializeEvalMultKeyFromBuffer(archive: Uint8Array, format: Member): void;
  DeserializeEvalAutomorphismKeyFromBuffer(archive: Uint8Array, format: Member): void;
}

/** What the factory in `openfhe_pke.js` resolves to. */
export interface Bindings {
  readonly SerType: { readonly BINARY: Member };
  readonly SecurityLevel: { readonly HEStd_128_classic: Member };
  readonly SecretKeyDist: { readonly UNIFORM_TERNARY: Member };
  readonly KeySwitchTechnique: { readonly BV: Member };
  readonly ScalingTechnique: { readonly FIXEDMANUAL: Member };
  readonly PKESchemeFeature: Readonly<Record<'PKE' | 'KEYSWITCH' | 'LEVELEDSHE', Member>>;
  readonly CCParamsCryptoContextBFVRNS: new () => ContextParameters;
  readonly CCParamsCryptoContextBGVRNS: new () => ContextParameters;
  GetOPENFHEVersion(): string;
  getExceptionMessage(pointer: number): string;
  GenCryptoContextBFV(parameters: ContextParameters): CryptoContext;
  GenCryptoContextBGV(parameters: ContextParameters): CryptoContext;
  ReleaseAllContexts(): void;
  MakeVectorInt64Clipped(values: Uint32Array): Handle;
  SerializeCiphertextToBuffer(a: Raw, format: Member): Uint8Array;
  SerializePublicKeyToBuffer(key: Key, format: Member): Uint8Array;
  SerializePrivateKeyToBuffer(key: Key, format: Member): Uint8Array;
  DeserializeCiphertextFromBuffer(archive: Uint8Array, format: Member): Raw;
  DeserializePublicKeyFromBuffer(archive: Uint8Array, format: Member): Key;
  DeserializePrivateKeyFromBuffer(archive: Uint8Array, format: Member): Key;
  PrecomputeCRTTablesAfterDeserializaton(): boolean;
  EnablePrecomputeCRTTablesAfterDeserializaton(): void;
  DisablePrecomputeCRTTablesAfterDeserializaton(): void;
}

/** Runs `body`, then deletes each handle that it passed through `temporary`. */
export function scoped<T>(body: (temporary: <H extends Handle>(handle: H) => H) => T): T {
  const handles: Handle[] = [];
  try {
    return body((handle) => {
      handles.push(handle);
      return handle;
    });
  } finally {
    for (const handle of handles) handle.delete();
  }
}

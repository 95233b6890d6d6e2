import { join, split, type Archive, type Frame } from './archive.js';
import { scoped, type Key, type Member, type Raw } from './bindings.js';
import type { KeyRegistry } from './key-registry.js';
import type { KeyName } from './parameters.js';
import type { Ring } from './ring.js';

/**
 * Turns one ring's objects into residues and back. Readers take residues that have been checked.
 *
 * What is read gets a tag of the reader's choosing, so a peer cannot pose as another client.
 */
export class Codec {
  private readonly frames = new Map<string, Frame>();
  private readonly binary: Member;
  /** A throwaway key pair, from which an object of each shape is made for its frame. */
  private sample?: { readonly publicKey: Key; readonly secretKey: Key };

  constructor(
    private readonly ring: Ring,
    private readonly registry: KeyRegistry,
  ) {
    this.binary = ring.bindings.SerType.BINARY;
  }

  /** A new key pair. The caller deletes both keys. */
  generate(): { publicKey: Key; secretKey: Key } {
    return scoped((temporary) => {
      const { publicKey, secretKey } = temporary(this.ring.context.KeyGen());
      return { publicKey, secretKey };
    });
  }

  writeCiphertext(a: Raw, level: number): Archive {
    const { bindings, residues } = this.ring;
    return split(bindings.SerializeCiphertextToBuffer(a, this.binary), residues, 2, level);
  }

  writePublicKey(key: Key): Archive {
    const { bindings, residues, top } = this.ring;
    return split(bindings.SerializePublicKeyToBuffer(key, this.binary), residues, 2, top);
  }

  writeSecretKey(key: Key): Archive {
    const { bindings, residues, top } = this.ring;
    return split(bindings.SerializePrivateKeyToBuffer(key, this.binary), residues, 1, top);
  }

  /** Makes an evaluation key and leaves no trace of it in OpenFHE. */
  writeEvaluationKey(secretKey: Key, name: KeyName): Archive {
    const { context, residues, top } = this.ring;
    const archive = this.registry.alone(context, () => {
      if (name === 'relinearize') {
        context.EvalMultKeyGen(secretKey);
        return context.SerializeEvalMultKeyToBuffer(this.binary);
      }
      context.EvalAtIndexKeyGen(secretKey, [this.ring.rotationIndex(name)]);
      return context.SerializeEvalAutomorphismKeyToBuffer(this.binary);
    });
    return split(archive, residues, 2 * top, top);
  }

  readCiphertext(wire: Uint8Array, level: number, tag: string): Raw {
    const { ring } = this;
    const frame = this.frame(`level ${level}`, ({ publicKey }) =>
      scoped((temporary) => {
        const fresh = temporary(ring.encrypt(publicKey));
        return this.writeCiphertext(temporary(ring.lower(fresh, ring.top, level)), level);
      }),
    );
    return this.parse({ frame, wire, level }, tag, (archive) =>
      ring.bindings.DeserializeCiphertextFromBuffer(archive, this.binary),
    );
  }

  readPublicKey(wire: Uint8Array, tag: string): Key {
    const frame = this.frame('public', ({ publicKey }) => this.writePublicKey(publicKey));
    return this.parse({ frame, wire, level: this.ring.top }, tag, (archive) =>
      this.ring.bindings.DeserializePublicKeyFromBuffer(archive, this.binary),
    );
  }

  readSecretKey(wire: Uint8Array, tag: string): Key {
    const frame = this.frame('secret', ({ secretKey }) => this.writeSecretKey(secretKey));
    return this.parse({ frame, wire, level: this.ring.top }, tag, (archive) =>
      this.ring.bindings.DeserializePrivateKeyFromBuffer(archive, this.binary),
    );
  }

  /** Makes sure that OpenFHE holds the named one of a client's evaluation keys. */
  install(keys: ReadonlyMap<KeyName, Uint8Array>, name: KeyName, tag: string): void {
    if (this.registry.has(tag, name)) return;
    const frameOf = (key: KeyName): Frame =>
      this.frame(`key ${key}`, ({ secretKey }) => this.writeEvaluationKey(secretKey, key));
    // Making a frame empties the registry, so all of them are made before any key goes in.
    for (const key of keys.keys()) frameOf(key);

    const { context, top } = this.ring;
    this.parse({ frame: frameOf(name), wire: keys.get(name)!, level: top }, tag, (archive) =>
      name === 'relinearize'
        ? context.DeserializeEvalMultKeyFromBuffer(archive, this.binary)
        : context.DeserializeEvalAutomorphismKeyFromBuffer(archive, this.binary),
    );
    this.registry.add(tag, name);
  }

  uninstall(tag: string): void {
    this.registry.release(tag, this.ring.context);
  }

  dispose(): void {
    this.sample?.publicKey.delete();
    this.sample?.secretKey.delete();
  }

  private frame(shape: string, write: (sample: ReturnType<Codec['generate']>) => Archive): Frame {
    const frame = this.frames.get(shape) ?? write((this.sample ??= this.generate())).frame;
    this.frames.set(shape, frame);
    return frame;
  }

  private parse<T>(parts: Archive, tag: string, read: (archive: Uint8Array) => T): T {
    const { bindings, residues } = this.ring;
    const sampleTag = this.sample!.publicKey.GetKeyTag();
    const frame = parts.frame.map((gap) => gap.replaceAll(sampleTag, tag));
    // Every archive repeats its context, for which OpenFHE would build tables only to drop them.
    const precomputes = bindings.PrecomputeCRTTablesAfterDeserializaton();
    bindings.DisablePrecomputeCRTTablesAfterDeserializaton();
    try {
      return read(join({ ...parts, frame }, residues));
    } finally {
      if (precomputes) bindings.EnablePrecomputeCRTTablesAfterDeserializaton();
    }
  }
}

/** A new tag in OpenFHE's own form: 32 hexadecimal digits. */
export function randomTag(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

import type { SlotSpace } from 'pepsi-psi/backend';
import type { Bindings } from './bindings.js';
import { Codec } from './codec.js';
import { KeyRegistry } from './key-registry.js';
import type { OpenFheParameters } from './parameters.js';
import { Ring } from './ring.js';

/** The use of a ring, until `release` is called. */
export interface Lease {
  readonly ring: Ring;
  readonly codec: Codec;
  release(): void;
}

/** Rings are slow to make, so this many are kept while nobody uses any. */
const IDLE_RINGS = 4;

const runtimes = new WeakMap<Bindings, Runtime>();

/** The global state of one OpenFHE instance. */
export class Runtime {
  private readonly registry = new KeyRegistry();
  private readonly rings = new Map<string, { ring: Ring; codec: Codec }>();
  private leases = 0;

  private constructor(private readonly bindings: Bindings) {}

  static of(bindings: Bindings): Runtime {
    const runtime = runtimes.get(bindings) ?? new Runtime(bindings);
    runtimes.set(bindings, runtime);
    return runtime;
  }

  lease(space: SlotSpace, parameters: OpenFheParameters): Lease {
    const { scheme, primeBits, primeCount } = parameters;
    const name = [scheme, space.slots, space.plaintextModulus, primeBits, primeCount].join();
    let entry = this.rings.get(name);
    if (entry === undefined) {
      const ring = new Ring(this.bindings, space, parameters);
      entry = { ring, codec: new Codec(ring, this.registry) };
      this.rings.set(name, entry);
    }
    this.leases++;
    return { ...entry, release: () => this.release() };
  }

  /** OpenFHE lists every context it made, and forgets all or none. So that waits for a lull. */
  private release(): void {
    if (--this.leases > 0 || this.rings.size <= IDLE_RINGS) return;
    for (const { ring, codec } of this.rings.values()) {
      codec.dispose();
      ring.context.delete();
    }
    this.rings.clear();
    this.bindings.ReleaseAllContexts();
  }
}

import type {
  Configuration,
  Evaluator,
  HeBackend,
  KeyHolder,
  Needs,
  Offer,
  PlaintextCache,
  Slots,
} from 'pepsi-psi/backend';
import { ensureSlots } from './check.js';

/** Some needs, and the offer that the backend made for them. */
export interface Choice {
  readonly needs: Needs;
  readonly offer: Offer;
}

const MAKE_CIPHERTEXTS = new Set<PropertyKey>([
  'load',
  'restore',
  'add',
  'addPlain',
  'addScalar',
  'multiplyScalar',
  'multiplyPlain',
  'multiply',
  'multiplyDeferred',
  'dotProduct',
  'rotate',
  'lookup',
]);

/** One client's keys and an evaluator for them. It frees each ciphertext exactly once. */
export class Session {
  /** The backend's evaluator, with every ciphertext it returns noted for {@link Session.sweep}. */
  readonly evaluator: Evaluator;
  private readonly live: unknown[] = [];

  private constructor(
    private readonly backend: HeBackend,
    readonly choice: Choice,
    readonly holder: KeyHolder,
    private readonly ownsHolder: boolean,
    private readonly bare: Evaluator,
  ) {
    this.evaluator = new Proxy({} as Evaluator, {
      get: (_, name) => {
        const method = Reflect.get(bare, name) as ((...args: unknown[]) => unknown) | undefined;
        if (method === undefined) return undefined;
        return (...args: unknown[]) => {
          const result = method.apply(bare, args);
          if (MAKE_CIPHERTEXTS.has(name)) this.live.push(result);
          if (name === 'dotProducts') this.live.push(...(result as unknown[][]).flat());
          return result;
        };
      },
    });
  }

  /** Makes new keys. */
  static async open(backend: HeBackend, choice: Choice): Promise<Session> {
    const holder = await backend.createKeyHolder(configurationOf(choice));
    try {
      const evaluator = await backend.createEvaluator(configurationOf(choice), holder.publicKeys());
      return new Session(backend, choice, holder, true, evaluator);
    } catch (error) {
      holder.dispose();
      throw error;
    }
  }

  get needs(): Needs {
    return this.choice.needs;
  }

  get configuration(): Configuration {
    return configurationOf(this.choice);
  }

  /** Runs `use` with a separate evaluator for the same keys. */
  async withSibling(
    use: (sibling: Session) => void,
    { cache, publicKeys }: { cache?: PlaintextCache; publicKeys?: Uint8Array } = {},
  ): Promise<void> {
    const keys = publicKeys ?? this.holder.publicKeys();
    const evaluator = await this.backend.createEvaluator(this.configuration, keys, cache);
    const sibling = new Session(this.backend, this.choice, this.holder, false, evaluator);
    try {
      use(sibling);
    } finally {
      sibling.close();
    }
  }

  /** Sends slots from the client to the server. */
  encrypt(slots: Slots): unknown {
    return this.evaluator.load(this.holder.encrypt(slots));
  }

  /** Encrypts slots, and multiplies them by ones until they are in a layer that may rotate. */
  inRotatingLayer(slots: Slots): unknown {
    const { evaluator } = this;
    const ones = slots.map(() => 1);
    let value = this.encrypt(slots);
    for (const { operation, rotates } of this.needs.layers) {
      if (operation === 'multiplyPlain') value = evaluator.multiplyPlain(value, ones);
      if (operation === 'multiply') value = evaluator.multiply!(value, this.encrypt(ones));
      if (operation === 'lookup') {
        const identity = new Uint32Array(this.needs.space.plaintextModulus).map((_, x) => x);
        value = evaluator.lookup!(value, identity);
      }
      if (rotates) break;
    }
    return value;
  }

  /** Sends a ciphertext from the server to the client. */
  decrypt(ciphertext: unknown): Slots {
    return this.holder.decrypt(this.evaluator.finalize(ciphertext));
  }

  /** Fails the check unless the ciphertext decrypts to these slots. */
  expect(ciphertext: unknown, expected: Slots, what: string): void {
    ensureSlots(this.decrypt(ciphertext), expected, what);
  }

  /** Frees every ciphertext made so far, oldest first. */
  sweep(): void {
    for (const ciphertext of this.live.splice(0)) this.bare.free(ciphertext);
  }

  /** Frees one ciphertext ahead of the rest. */
  free(ciphertext: unknown): void {
    this.bare.free(this.live.splice(this.live.indexOf(ciphertext), 1)[0]);
  }

  close(): void {
    this.sweep();
    this.bare.dispose();
    if (this.ownsHolder) this.holder.dispose();
  }
}

/** A configuration as a peer gets it: through JSON, sharing no object with the offer. */
function configurationOf({ needs, offer }: Choice): Configuration {
  return JSON.parse(JSON.stringify({ needs, parameters: offer.parameters })) as Configuration;
}

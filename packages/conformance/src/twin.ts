import type { Evaluator, Slots } from 'pepsi-psi/backend';
import { createMock } from 'pepsi-psi/backend-mock';
import { Cleartexts } from './cleartexts.js';
import { Session } from './session.js';

/** One value, as the backend holds it and as the mock does. */
export type Pair = readonly [unknown, unknown];

/** Does everything twice: on the backend, and on a mock that also enforces the declared circuit. */
export class Twin {
  private constructor(
    readonly session: Session,
    private readonly reference: Session,
    readonly clear: Cleartexts,
  ) {}

  static async of(session: Session, seed: number): Promise<Twin> {
    const { needs } = session;
    const mock = createMock({ ...needs.space, capabilities: { lookup: true } });
    const reference = await Session.open(mock, { needs, offer: mock.offers(needs, {})[0] });
    return new Twin(session, reference, new Cleartexts(needs.space, seed));
  }

  encrypt(slots: Slots = this.clear.random()): Pair {
    return [this.session.encrypt(slots), this.reference.encrypt(slots)];
  }

  apply(step: (evaluator: Evaluator, ...operands: unknown[]) => unknown, ...pairs: Pair[]): Pair {
    return [
      step(this.session.evaluator, ...pairs.map((pair) => pair[0])),
      step(this.reference.evaluator, ...pairs.map((pair) => pair[1])),
    ];
  }

  add(a: Pair, b: Pair): Pair {
    return this.apply((evaluator, x, y) => evaluator.add(x, y), a, b);
  }

  scale(a: Pair, scalar: number): Pair {
    return this.apply((evaluator, x) => evaluator.multiplyScalar(x, scalar), a);
  }

  multiplyPlain(a: Pair, plain: Slots = this.clear.random()): Pair {
    return this.apply((evaluator, x) => evaluator.multiplyPlain(x, plain), a);
  }

  multiply(a: Pair, b: Pair): Pair {
    return this.apply((evaluator, x, y) => evaluator.multiply!(x, y), a, b);
  }

  /** A random table, looked up at the only kind of operand that the contract allows. */
  lookup(): Pair {
    const { clear } = this;
    const term = (): Pair =>
      this.multiplyPlain(this.encrypt(clear.random(clear.modulus >> 1)), clear.random(2));
    const table = clear.table();
    return this.apply((evaluator, x) => evaluator.lookup!(x, table), this.add(term(), term()));
  }

  /** Fails the check unless both decrypt to the same. */
  compare([actual, expected]: Pair, what: string): void {
    this.session.expect(actual, this.reference.decrypt(expected), what);
  }

  sweep(): void {
    this.session.sweep();
    this.reference.sweep();
  }
}

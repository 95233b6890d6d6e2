import fc from 'fast-check';
import { Meter, type Capabilities, type Usage } from 'pepsi-psi/backend';
import { hasCode } from './check.js';
import type { Pair, Twin } from './twin.js';

const ALWAYS = ['add', 'addPlain', 'addScalar', 'scale', 'multiplyPlain', 'restore'] as const;
type Operation = (typeof ALWAYS)[number] | 'multiply' | 'multiplyDeferred' | 'rotate' | 'lookup';

/** An operation, how many values back its two operands lie, and a small number for it to use. */
export type Step = readonly [operation: Operation, first: number, second: number, number: number];

interface Value {
  readonly pair: Pair;
  readonly usage: Usage;
}

/** Programs of the operations that a backend has. */
export function programs({ multiply, rotate, lookup }: Capabilities): fc.Arbitrary<Step[]> {
  const operations: Operation[] = [...ALWAYS, 'add'];
  if (multiply) operations.push('multiply', 'multiplyDeferred');
  if (rotate) operations.push('rotate');
  if (lookup) operations.push('lookup');
  const number = fc.integer({ min: -3, max: 3 });
  const step = fc.tuple(fc.constantFrom(...operations), fc.nat(1), fc.nat(5), number);
  return fc.array(step, { minLength: 1, maxLength: 20, size: 'max' });
}

/** Runs the steps that stay within the declared circuit, and compares the last values. */
export function runProgram(twin: Twin, steps: readonly Step[]): void {
  // A random program adds a value to itself, so it gets no credit for independent terms.
  const meter = new Meter(twin.session.needs.layers.map((layer) => ({ ...layer, terms: 1 })));
  const values: Value[] = [0, 1].map(() => ({ pair: twin.encrypt(), usage: meter.fresh }));
  const back = (distance: number): Value => values.at(-1 - (distance % values.length))!;

  for (const [operation, first, second, number] of steps) {
    let next: Planned;
    try {
      next = plan(twin, meter, operation, back(first), back(second), number);
      meter.check(next.usage);
    } catch (error) {
      if (hasCode(error, 'CIRCUIT_EXCEEDED')) continue;
      throw error;
    }
    values.push({ pair: next.run(), usage: next.usage });
  }
  twin.compare(back(0).pair, 'the last value');
  twin.compare(back(1).pair, 'the last value but one');
}

/** A step that has been charged but not yet run. */
interface Planned {
  readonly usage: Usage;
  run(): Pair;
}

function plan(
  twin: Twin,
  meter: Meter,
  operation: Operation,
  a: Value,
  b: Value,
  number: number,
): Planned {
  const { clear } = twin;
  const step = (usage: Usage, action: Parameters<Twin['apply']>[0]): Planned => ({
    usage,
    run: () => twin.apply(action, a.pair, b.pair),
  });
  const plain = number === 0 ? clear.constant(0) : clear.random();

  switch (operation) {
    case 'add':
      return step(meter.add(a.usage, b.usage), (he, x, y) => he.add(x, y));
    case 'addPlain':
      return step(meter.add(a.usage, meter.fresh), (he, x) => he.addPlain(x, plain));
    case 'addScalar':
      return step(meter.add(a.usage, meter.fresh), (he, x) =>
        he.addScalar ? he.addScalar(x, plain[0]) : he.addPlain(x, clear.constant(plain[0])),
      );
    case 'scale':
      return step(meter.scale(a.usage, number), (he, x) => he.multiplyScalar(x, number));
    case 'multiplyPlain':
      return step(meter.product(operation, a.usage), (he, x) => he.multiplyPlain(x, plain));
    case 'multiply':
      return step(meter.product(operation, a.usage, b.usage), (he, x, y) => he.multiply!(x, y));
    case 'multiplyDeferred':
      return step(meter.product('multiply', a.usage, b.usage), (he, x, y) =>
        he.multiplyDeferred ? he.multiplyDeferred(x, y) : he.multiply!(x, y),
      );
    case 'rotate': {
      const { rotations } = twin.session.needs;
      const rotation = rotations[Math.abs(number) % rotations.length];
      return step(meter.rotate(a.usage), (he, x) => he.rotate!(x, rotation));
    }
    case 'lookup': {
      const operand = meter.product('multiplyPlain', meter.fresh);
      return { usage: meter.product(operation, operand), run: () => twin.lookup() };
    }
    case 'restore':
      return step(a.usage, (he, x) => he.restore(he.save(x)));
  }
}

import { PepsiError, type Slots } from 'pepsi-psi/backend';
import { dataRead } from '#sets';
import type { Circuit } from '../function/circuit.js';
import type { ClientContext, Context, FunctionNeeds, Setting } from '../function/definition.js';
import { runEncode, runNeeds } from '../function/steps.js';
import type { Part } from './part.js';
import { shapeOf, type FunctionShape } from './shape.js';

/** Options or inputs, under the key of each part that has any. */
export type ByPart = Readonly<Record<string, unknown>>;

/** One of the functions that are combined. */
export interface Member {
  readonly key: string;
  readonly part: Part<unknown, unknown, unknown>;
}

/** A part under one plan, and where its values begin among those of the whole. */
export interface Placed<Given> extends Member {
  readonly context: Given;
  readonly shape: FunctionShape;
  readonly firstInputs: readonly number[];
  readonly firstTotal: number;
  readonly firstOutput: number;
}

/** The member of an object that belongs to one part. */
export function ownOf(object: ByPart | undefined, key: string): unknown {
  return object && Object.hasOwn(object, key) ? object[key] : undefined;
}

/** A setting or a context, with one part's options and the data that it reads. */
export function settingOf<Given extends Setting<ByPart>>(
  { key, part }: Member,
  setting: Given,
): Given {
  return {
    ...setting,
    ...dataRead(setting, part.reads),
    options: ownOf(setting.options, key) ?? {},
  };
}

/** A part's context on the client. */
export function withInput({
  key,
  context,
}: Placed<ClientContext<ByPart, ByPart | undefined>>): ClientContext<unknown, unknown> {
  return { ...context, input: ownOf(context.input, key) };
}

/** The parts share their side circuits, and so those circuits' keys. */
export function mergeNeeds(needs: readonly FunctionNeeds[]): FunctionNeeds {
  const most = (of: (each: FunctionNeeds) => number | undefined): number =>
    Math.max(...needs.map((each) => of(each) ?? 0));
  return {
    minPlaintextModulus: Math.max(
      2,
      most((each) => each.minPlaintextModulus),
    ),
    primeModulus: needs.some((each) => each.primeModulus),
    sides: {
      count: most((each) => each.sides?.count),
      minPlaintextModulus: most((each) => each.sides?.minPlaintextModulus),
    },
  };
}

/** Lays the parts' inputs, totals and outputs end to end. */
export function place<Given extends Context<ByPart>>(
  members: readonly Member[],
  whole: Given,
): Placed<Given>[] {
  let next = { firstInputs: [0, ...whole.sideModuli].map(() => 0), firstTotal: 0, firstOutput: 0 };
  return members.map((member) => {
    const setting = settingOf(member, whole);
    const sideCount = runNeeds(member.part, setting).sides?.count ?? 0;
    const context = { ...setting, sideModuli: whole.sideModuli.slice(0, sideCount) };
    const shape = shapeOf(member.part, context);
    const placed = { ...member, context, shape, ...next };
    next = {
      firstInputs: next.firstInputs.map((first, circuit) => first + (shape.inputs[circuit] ?? 0)),
      firstTotal: next.firstTotal + shape.totals,
      firstOutput: next.firstOutput + shape.outputs.length,
    };
    return placed;
  });
}

/** A part's plaintexts for each circuit. One too many or too few would shift those of the next part. */
export function encodeExactly(
  placed: Placed<ClientContext<ByPart, ByPart | undefined>>,
): (readonly Slots[])[] {
  const { main, sides = [] } = runEncode(placed.part, withInput(placed));
  return placed.shape.inputs.map((read, circuit) => {
    const given = [main, ...sides][circuit] ?? [];
    if (given.length === read) return given;
    const message = `The part ${placed.key} reads ${read} input(s), and encoded ${given.length}.`;
    throw new PepsiError('INVALID_INPUT', message);
  });
}

/** A circuit whose inputs are numbered from `first` on. */
export function fromInput(circuit: Circuit, first: number): Circuit {
  return {
    plaintextModulus: circuit.plaintextModulus,
    input: (index) => circuit.input(first + index),
    add: (a, b) => circuit.add(a, b),
    addPlain: (a, plain) => circuit.addPlain(a, plain),
    multiplyScalar: (a, scalar) => circuit.multiplyScalar(a, scalar),
    multiplyPlain: (a, plain) => circuit.multiplyPlain(a, plain),
    multiply: (a, b) => circuit.multiply(a, b),
    rotate: (a, rotation) => circuit.rotate(a, rotation),
  };
}

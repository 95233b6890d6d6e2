import { PepsiError, type JsonObject } from 'pepsi-psi/backend';
import type { ServerSet, ValueFormat } from '#sets';
import type {
  BatchContext,
  CircuitFunction,
  ClientContext,
  Setting,
} from '../function/definition.js';
import { runNeeds, runOptions } from '../function/steps.js';
import { copyOf, seenThrough } from './views.js';

/**
 * A function whose result goes through `map`. That happens on the client, so it hides nothing: the
 * client can see all that `fn` shows.
 */
export function mapResult<Options, Input, Result, Mapped>(
  fn: CircuitFunction<Options, Input, Result>,
  map: (result: Awaited<Result>, context: ClientContext<Options, Input>) => Mapped,
): CircuitFunction<Options, Input, Mapped> {
  return {
    ...copyOf(fn),
    decode: (outputs, context) =>
      whenReady(fn.decode(outputs, context), (result) => map(result, context)),
  };
}

/** A function whose private input is made by `map`, from what the client gives and from its ids. */
export function mapInput<Options, Input, Result, Given = void>(
  fn: CircuitFunction<Options, Input, Result>,
  map: (input: Given, context: ClientContext<Options, Given>) => Input,
): CircuitFunction<Options, Given, Result> {
  const mapped = (context: ClientContext<Options, Given>): ClientContext<Options, Input> => ({
    ...context,
    input: map(context.input, context),
  });
  return {
    ...copyOf(fn),
    encode: (context) => fn.encode?.(mapped(context)) ?? {},
    decode: (outputs, context) => fn.decode(outputs, mapped(context)),
  };
}

/**
 * A function with its public options fixed. It takes no others.
 *
 * @throws {@link PepsiError} `INVALID_OPTION` if `fn` refuses them.
 */
export function withOptions<Options, Input, Result>(
  fn: CircuitFunction<Options, Input, Result>,
  given: Partial<NoInfer<Options>>,
): CircuitFunction<JsonObject, Input, Result> {
  const options = runOptions(fn, given as JsonObject);
  const fixed = seenThrough(fn, (context) => ({ ...context, options })) as CircuitFunction;
  return {
    ...(fixed as CircuitFunction<JsonObject, Input, Result>),
    options: undefined,
    epsilon: fn.epsilon && (() => fixed.epsilon!(options)),
  };
}

/** A function that sees only the named value columns, in this order. A set without one is refused. */
export function withColumns<Options, Input, Result>(
  fn: CircuitFunction<Options, Input, Result>,
  names: readonly string[],
): CircuitFunction<Options, Input, Result> {
  const pick = <Column extends ValueFormat>(columns: readonly Column[]): Column[] =>
    names.map((name) => {
      const column = columns.find((each) => each.name === name);
      if (column) return column;
      throw new PepsiError('INVALID_INPUT', `${fn.name} needs a set with the column "${name}".`);
    });
  // By inheritance, since a copy would read keys that may have been left in a file.
  const narrowSet = (set: ServerSet): ServerSet =>
    Object.create(set, { values: { value: pick(set.values) } }) as ServerSet;
  function narrowed<Given extends Setting<unknown>>(context: Given): Given {
    const { set } = context as Partial<BatchContext<unknown>>;
    return { ...context, values: pick(context.values), ...(set && { set: narrowSet(set) }) };
  }
  return {
    ...seenThrough(fn, narrowed),
    needs: (setting) => runNeeds(fn, narrowed(setting)),
    check: (set, setting) => fn.check?.(narrowSet(set), narrowed(setting)),
  };
}

/** Applies `next` at once, or to the value of a promise: `decode` may return either. */
function whenReady<T, Next>(value: T, next: (ready: Awaited<T>) => Next): Next {
  return value instanceof Promise ? (value.then(next) as Next) : next(value as Awaited<T>);
}

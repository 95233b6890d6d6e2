/*
 * Types that let the compiler catch what would be refused at run time. None of this exists at run
 * time. The checks hold only for a function whose type asks for them, and refuse only what is certain
 * to fail, so generic code and loosely typed options compile as they would without them.
 */
import type { Id } from '#sets';

declare const given: unique symbol;
declare const takes: unique symbol;

/** In a function's result, one of the client's own ids. A query of strings gets it back as a string. */
export type GivenId = Id & {
  /** @hidden */
  readonly [given]?: true;
};

/** A function's result for a query whose ids have the type `Given`. */
export type ResultFor<Result, Given> = Narrowed<Result, Given extends string ? string : number> &
  Result;

/** What more is known of a result that is a {@link GivenId}, or a list of them or of objects with one as `id`. */
export type Narrowed<Result, Kind> = Result extends readonly (infer Item)[]
  ? typeof given extends keyof Item
    ? Kind[]
    : typeof given extends keyof Item['id' & keyof Item]
      ? 'id' extends keyof Item
        ? (Item & Readonly<Record<'id', Kind>>)[]
        : unknown
      : unknown
  : typeof given extends keyof Result
    ? Kind
    : Result extends null
      ? null
      : unknown;

/**
 * As the last type argument of `CircuitFunction`, it makes a misspelt or missing option, or a missing
 * input, fail to compile.
 *
 * @typeParam Options - Every option, as a caller gives it: those with a default are optional.
 * @typeParam NeedsInput - Whether every query must have an input.
 */
export interface Takes<Options, NeedsInput = false> {
  /** The options. */
  readonly options: Options;
  /** Whether the input is required. */
  readonly needsInput: NeedsInput;
}

/** Carries what a function {@link Takes}. It is a method so that types with and without it can stand for each other. */
export interface Declares<Demands> {
  /** @hidden */
  [takes]?(demands: Demands): void;
}

/** The keys that an object is sure to have. */
export type SureKeys<Of> = keyof {
  [Key in keyof Of as Partial<Pick<Of, Key>> extends Pick<Of, Key> ? never : Key]: true;
};

/** What a function that {@link Takes} the options `Declared` demands of choices with the options `Given`. */
export type OptionsCheck<Declared, Given> = unknown extends Declared
  ? unknown
  : [Exclude<SureKeys<Given>, Declared extends unknown ? keyof Declared : never>] extends [never]
    ? [Exclude<SureKeys<Declared>, Given extends unknown ? keyof Given : never>] extends [never]
      ? unknown
      : Readonly<Record<'options', Declared>> | Readonly<Record<'plan', Uint8Array | undefined>>
    : Readonly<
        Record<'options', { readonly [Key in Exclude<keyof Given, keyof Declared>]: never }>
      >;

/** Choices whose options are held against those that the function {@link Takes}. */
export type Checked<Declared, Given> = {
  /** The function. */
  readonly function: object & Declares<Takes<Declared, unknown>>;
  /** Its options. */
  readonly options?: Given | undefined;
} & NoInfer<OptionsCheck<Declared, Given>>;

/** The options of a query, with the keys `Keys`. If an input is needed, one of them must be `input`. */
export type OptionsArgument<Options, NeedsInput, Keys extends PropertyKey> = [NeedsInput] extends [
  true,
]
  ? [
      options:
        | (Options & { readonly [Key in Keys]?: unknown } & NoInfer<
              'input' extends Keys ? unknown : Readonly<Record<'input', unknown>>
            >)
        | undefined,
    ]
  : [options?: Options];

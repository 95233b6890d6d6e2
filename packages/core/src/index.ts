/**
 * The protocol's frame: sets, the planner, the client, the server, and the API on which circuit
 * functions are built. Start at {@link createServer} and {@link createClient}.
 *
 * It names no homomorphic encryption library, touches no file or socket, and runs in a browser.
 * The bare name `pepsi-psi` imports it too.
 *
 * @module pepsi-psi/core
 */
export { PepsiError } from 'pepsi-psi/backend';
export type { ErrorCode, Json, JsonObject } from 'pepsi-psi/backend';

// Sets
export {
  createServerSet,
  formatDecimal,
  labelAt,
  oprfKeyOf,
  parseDecimal,
  ServerSetBuilder,
  ServerSetEditor,
  splitLabelList,
  type Decimal,
  type DuplicatePolicy,
  type EditCounts,
  type EditOptions,
  type FixedPoint,
  type Id,
  type IdKind,
  type LabelColumn,
  type Place,
  type ServerItem,
  type ServerRecord,
  type ServerSet,
  type ServerSetOptions,
  type ValueColumn,
  type ValueFormat,
} from '#sets';

// Plans
export type { FormatVersion } from './messages/envelope.js';
export type {
  EqualityMethod,
  Goal,
  MatcherName,
  Pins,
  PlanChoices,
  PlanOptions,
} from './plan/options.js';
export type {
  Estimate,
  FailureBounds,
  InterpolationPlan,
  MessageBytes,
  Plan,
} from './plan/plan.js';
export { createPlan, planTradeOff } from './planner/planner.js';
export { readPlanHeading, type PlanHeading } from './planner/published.js';

// The two parties
export type { OperationCounts } from './circuit/machine.js';
export { createClient } from './client/client.js';
export type {
  Client,
  ClientOptions,
  PendingQuery,
  Query,
  QueryOptions,
  TypedClient,
} from './client/client.js';
export type { EvaluatedIds } from './client/evaluated.js';
export { readSavedPlan } from './client/state.js';
export type { Progress, RunOptions } from './progress.js';
export type { Executor, MemoryBudget } from './server/executor.js';
export type { ServerOptions } from './server/options.js';
export { createServer, type RespondOptions, type Server } from './server/server.js';

// Writing a function
export { checkKeys, multiplyMod, reduceMod } from 'pepsi-psi/backend';
export type { Rotation, Slots } from 'pepsi-psi/backend';
export type { Circuit, Encrypted } from './function/circuit.js';
export { defineFunction } from './function/define.js';
export type {
  BatchContext,
  CircuitFunction,
  ClientContext,
  ClientItem,
  Context,
  Disclosure,
  Encoded,
  FinishContext,
  FunctionNeeds,
  LabelFormat,
  ServerContext,
  ServerResultContext,
  Setting,
} from './function/definition.js';
export { nonZeroMask, sumSlots, zeroSumMask } from './function/masks.js';
export { addAll, sumsByResidue } from './function/sums.js';
export type {
  Checked,
  Declares,
  GivenId,
  Narrowed,
  OptionsArgument,
  OptionsCheck,
  ResultFor,
  SureKeys,
  Takes,
} from './function/typing.js';
export { WideSlots } from './function/wide-slots.js';
export { streamFromSeed, type RandomStream } from './random.js';

// Making a function of others
export { mapInput, mapResult, withColumns, withOptions } from './compose/adapters.js';
export { combine, type Combined, type Parts } from './compose/combine.js';
export { asPart, type Part } from './compose/part.js';
export { shapeOf, type FunctionShape } from './compose/shape.js';

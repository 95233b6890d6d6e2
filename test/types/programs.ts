// Compiled by test/types.test.ts, and never run.
import { simd as backend } from 'pepsi-psi/backend-simd';
import {
  cardinality,
  dpSum,
  groupedSum,
  sum,
  threshold,
  type DpSumOptions,
} from 'pepsi-psi/circuits';
import {
  createClient,
  createPlan,
  createServer,
  createServerSet,
  defineFunction,
} from 'pepsi-psi/core';
import type {
  CircuitFunction,
  Client,
  Id,
  JsonObject,
  QueryOptions,
  ServerOptions,
} from 'pepsi-psi/core';
import { connect, type Connection } from 'pepsi-psi/http/client';
import { intersection } from 'pepsi-psi/intersection';
import { kthMatch, type KthMatchInput } from 'pepsi-psi/kth-match';
import { labels } from 'pepsi-psi/labels';

declare const plan: Uint8Array;
declare const response: Uint8Array;
declare const either: boolean;
declare const anyId: Id;
const set = createServerSet(['ann']);

// Ids come back as they went in.
const finder = await createClient({ backend, function: intersection, plan });
const names = await (await finder.query(['ann', 'bo'])).decode(response);
names satisfies string[];
names.map((name) => name.toUpperCase());
for (const name of names) name.toUpperCase();
names.includes('cy');
names.includes(anyId);
(await (await finder.query(new Set([1, 2]))).decode(response)) satisfies number[];
// @ts-expect-error Mixed ids come back mixed.
(await (await finder.query([1, 'a'])).decode(response)) satisfies string[];
const labeller = await createClient({ backend, function: labels, plan });
(await (await labeller.query(['ann'])).decode(response)).map(
  ({ id, label }) => id.length + label.length,
);
const kth = await createClient({ backend, function: kthMatch, plan });
(await (await kth.query(['ann'], { input: { k: 1 } })).decode(response)) satisfies string | null;
// @ts-expect-error There may be no k-th match.
(await (await kth.query(['ann'], { input: { k: 1 } })).decode(response)) satisfies string;

// Options.
await createServer({ backend, set, function: sum, options: { minMatches: 3 } });
await createServer({ backend, set, function: threshold });
await createServer({ backend, set, function: dpSum, options: { epsilon: 1, bound: '5' } });
await createServer({ backend, set, function: dpSum, plan });
// @ts-expect-error Misspelt.
await createServer({ backend, set, function: sum, options: { minMatchs: 3 } });
// @ts-expect-error Misspelt, beside one that is right.
await createServer({ backend, set, function: groupedSum, options: { maxGroups: 2, minMatchs: 3 } });
// @ts-expect-error It has none.
await createServer({ backend, set, function: cardinality, options: { minMatches: 3 } });
// @ts-expect-error One is missing.
await createServer({ backend, set, function: dpSum, options: { epsilon: 1 } });
// @ts-expect-error Both are.
createPlan({ backend, serverSize: 1, function: dpSum });
// @ts-expect-error The server's own options are still checked.
await createServer({ backend, set, function: sum, clientSise: 3 });

// Inputs.
// @ts-expect-error Missing.
await kth.query(['ann']);
// @ts-expect-error Missing among other options.
await kth.query(['ann'], { signal: AbortSignal.abort() });
// @ts-expect-error Misspelt.
await kth.query(['ann'], { input: { K: 1 } });
// @ts-expect-error It takes none.
await finder.query(['ann'], { input: { k: 1 } });

// What may be right at run time compiles.
declare const some: Partial<DpSumOptions>;
declare const json: JsonObject;
declare const whole: ServerOptions<DpSumOptions>;
declare const asked: QueryOptions<KthMatchInput> | undefined;
declare const stored: { plan?: Uint8Array };
await createServer({ backend, set, function: dpSum, options: some });
await createServer({ backend, set, function: dpSum, options: either ? some : undefined });
await createServer({ backend, set, function: dpSum, options: JSON.parse('{}') });
await createServer({ backend, set, function: dpSum, plan: stored.plan });
await createServer({ backend, set, function: intersection, options: json });
await createServer({ backend, set, function: intersection, options: {} });
await createServer({
  backend,
  set,
  function: either ? sum : cardinality,
  options: either ? { minMatches: 2 } : {},
});
await createServer(whole);
await createServer<DpSumOptions>({ backend, set, function: dpSum, options: some });
await kth.query(['ann'], asked);
kth satisfies Client<JsonObject, KthMatchInput, Id | null>;
finder satisfies Client<JsonObject, void, Id[]>;
finder satisfies Client;
intersection satisfies CircuitFunction<JsonObject, void, Id[]>;

finder satisfies Client<JsonObject, void, readonly Id[]>;
for (const fn of [intersection, cardinality, kthMatch] as CircuitFunction[]) {
  await (await createClient({ backend, function: fn, plan })).query([1]);
}
let chosen = intersection;
declare const mine: CircuitFunction<JsonObject, void, Id[]>;
if (either) chosen = mine;
await (await createClient({ backend, function: chosen, plan })).query([1]);

export async function ask<Options, Input, Result>(
  fn: CircuitFunction<Options, Input, Result>,
  options?: Partial<Options>,
  input?: Input,
): Promise<Result> {
  const server = await createServer({ backend, set, function: fn, options });
  const client = await createClient({ backend, function: fn, plan: server.publishedPlan });
  const query = await (input ? client.query(['ann'], { input }) : client.query(['ann']));
  return query.decode(await server.respond(query.request));
}

// Ids that a function makes up are not taken for the client's.
const own = defineFunction({ name: 'own', finish: () => [], decode: (): Id[] => [1] });
const made = await (
  await (await createClient({ backend, function: own, plan })).query(['a'])
).decode(response);
// @ts-expect-error They may be numbers.
made satisfies string[];

// Over HTTP.
declare const url: string;
const remote = await connect(url, { backend, function: intersection });
(await remote.query(['ann'])).result satisfies string[];
remote satisfies Connection<JsonObject, void, Id[]>;
remote satisfies Connection;
const remoteKth = await connect(url, { backend, function: kthMatch });
(await remoteKth.query([1], { input: { k: 1 } })).result satisfies number | null;
remoteKth satisfies Connection<JsonObject, KthMatchInput, Id | null>;
// @ts-expect-error The input is missing.
await remoteKth.query(['ann']);

export async function askRemotely<Options, Input, Result>(
  fn: CircuitFunction<Options, Input, Result>,
  input?: Input,
): Promise<Result> {
  return (await (await connect(url, { backend, function: fn })).query([1], { input })).result;
}

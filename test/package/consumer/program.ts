import { simd as backend } from 'pepsi-psi/backend-simd';
import { createClient, createServer, createServerSet, type Id } from 'pepsi-psi';
import { intersection } from 'pepsi-psi/intersection';
import { threads } from 'pepsi-psi/threads';

const set = createServerSet([{ id: 3 }, { id: 5 }, { id: 8 }], { ids: 'uint32' });
const executor = threads({ count: 2 });
const server = await createServer({ backend, function: intersection, set, executor });
const client = await createClient({ backend, function: intersection, plan: server.publishedPlan });
const query = await client.query([8, 4, 3]);
const matches = await query.decode(await server.respond(query.request));
await server.close();

console.log(JSON.stringify(matches satisfies readonly Id[]));
// @ts-expect-error The result has a type, and is not `any`.
void (matches satisfies boolean);

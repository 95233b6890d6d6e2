import { PepsiError } from 'pepsi-psi/backend';
import { canonicalJson } from '#backend';
import { partsOf, type ServerSet } from '#sets';
import type { CircuitFunction, Setting } from '../function/definition.js';
import { formatsRead } from '../function/either-key.js';
import { runCheck } from '../function/steps.js';
import type { Plan } from '../plan/plan.js';
import { solve } from '../planner/planner.js';
import { resolveProblem } from '../plan/problem.js';
import type { Protocol } from '../plan/protocol.js';
import { adopt } from '../planner/published.js';
import type { MemoryBudget } from './executor.js';
import type { ServerSettings } from './options.js';

/** The server's options that bear on its plan. */
type Planning = Omit<
  ServerSettings,
  'set' | 'executor' | 'memory' | 'allowInsecureBackend' | 'onWarning'
>;

/** The protocol that a server follows: a new one, or that of a plan which it published before. */
export async function protocolFor(
  set: ServerSet,
  { backend, function: fn, plan, ...choices }: Planning,
  { tableBytes }: MemoryBudget,
): Promise<Protocol> {
  if (plan === undefined) {
    const { ids, labels, values, annotations, size } = set;
    const { serverSize = 2 ** Math.ceil(Math.log2(size)) } = choices;
    const formats = { ids, labels, values, annotations };
    const problem = resolveProblem({
      backend,
      function: fn,
      ...choices,
      serverSize,
      tableBytes,
      ...formats,
    });
    await checkContent(set, problem.fn, problem.setting);
    return solve(problem);
  }

  const [chosen] = Object.entries(choices).find(([, value]) => value !== undefined) ?? [];
  if (chosen !== undefined) {
    throw new PepsiError('INVALID_OPTION', `A server that is given a plan takes no "${chosen}".`);
  }
  const protocol = await adopt(plan, [backend], fn);
  checkFormats(set, protocol.fn, protocol.plan);
  await checkContent(set, protocol.fn, protocol.plan);
  return protocol;
}

/** Clients spelled their ids by the plan, and will read the result by it. */
function checkFormats(set: ServerSet, fn: CircuitFunction, plan: Plan): void {
  const { labels, values } = formatsRead(set, fn);
  const formats = {
    ids: set.ids,
    annotations: set.annotations,
    labels: labels && { limit: labels.limit, lists: labels.lists },
    values: values.map(({ name, decimals }) => ({ name, decimals })),
  };
  for (const part of ['ids', 'annotations', 'labels', 'values'] as const) {
    const [planned, actual] = [plan[part], formats[part]].map((x) => canonicalJson(x ?? null));
    if (planned === actual) continue;
    throw new PepsiError(
      'MISMATCHED_MESSAGE',
      `The plan has the ${part} ${planned}, and the set has ${actual}. Publish a new plan.`,
    );
  }
}

async function checkContent(
  set: ServerSet,
  fn: CircuitFunction,
  setting: Setting<unknown>,
): Promise<void> {
  if (set.size > setting.serverSize) {
    throw new PepsiError(
      'LIMIT_EXCEEDED',
      `The set has ${set.size} items, and the plan's serverSize is ${setting.serverSize}. ` +
        'Publish a plan for more.',
    );
  }
  if (!fn.check) return;
  for await (const part of partsOf(set)) runCheck(fn, part, setting);
}

import { Command, Option } from 'commander';
import { createPlan, planTradeOff, type IdKind, type Plan } from 'pepsi-psi/core';
import { ID_KINDS } from '#core';
import { loadBackend } from '../catalog/backends.js';
import { loadFunction } from '../catalog/functions.js';
import {
  addFunctionChoice,
  addFunctionOptions,
  functionOptions,
  type FunctionOptionFlags,
} from '../flags/function.js';
import { count, positiveCount } from '../flags/parsers.js';
import {
  addBackendChoice,
  addFormatChoice,
  addPlanningOptions,
  planningOptions,
  type FormatFlags,
  type PlanningFlags,
} from '../flags/planning.js';
import { formatBytes, formatProbability, formatSeconds, formatTable } from '../output/format.js';

interface PlanFlags extends PlanningFlags, FormatFlags, FunctionOptionFlags {
  readonly serverSize: number;
  readonly clientSize: number;
  readonly ids: IdKind;
  readonly labelBytes: number;
  readonly columns: number;
  readonly function: string;
  readonly json?: boolean;
}

async function plan(flags: PlanFlags): Promise<void> {
  const options = {
    ...planningOptions(flags),
    backend: await loadBackend(flags.backend, 'server'),
    function: await loadFunction(flags.function),
    options: functionOptions(flags),
    serverSize: flags.serverSize,
    clientSize: flags.clientSize,
    ids: flags.ids,
    formatVersion: flags.formatVersion,
    labels: { limit: flags.labelBytes, lists: false },
    values: Array.from({ length: flags.columns }, (_, at) => ({ name: `${at + 1}`, decimals: 0 })),
  };
  const chosen = createPlan(options);
  const tradeOff = (): Summary[] => planTradeOff(options).map(summarize);
  if (flags.json) {
    console.log(JSON.stringify({ plan: chosen, tradeOff: tradeOff() }));
    return;
  }
  console.log(formatTable(describe(chosen)));
  if (chosen.matcher !== 'constant-weight') return;
  const rows = tradeOff().map((row) => [
    row.hammingWeight === chosen.hammingWeight ? '>' : '',
    row.hammingWeight,
    row.codeLength,
    row.slots,
    row.segments,
    row.depth,
    ...[row.bytes.request, row.bytes.keys, row.bytes.response].map(formatBytes),
    formatSeconds(row.serverSeconds),
  ]);
  const heading = ['', 'h', 'ℓ', 'N', 'g', 'depth', 'request', 'keys', 'response', 'core time'];
  console.log(`\n${formatTable([heading, ...rows])}`);
}

type Summary = Pick<Plan, 'hammingWeight' | 'codeLength' | 'slots' | 'segments' | 'bytes'> & {
  readonly depth: number;
  readonly serverSeconds: number;
};

function summarize(plan: Plan): Summary {
  const { hammingWeight, codeLength, slots, segments, bytes, estimate, configurations } = plan;
  const depth = configurations[0].needs.layers.filter(
    ({ operation }) => operation === 'multiply',
  ).length;
  return {
    hammingWeight,
    codeLength,
    slots,
    segments,
    depth,
    bytes,
    serverSeconds: estimate.serverSeconds,
  };
}

function describeMatcher(plan: Plan): string[][] {
  const { interpolation: own, effectiveBits, hammingWeight, codeLength, codewordCheck } = plan;
  const details = own
    ? [
        [
          'groups',
          `${own.groups} in each bin, of d = ${own.groupSize} entries: K = ${own.babySteps} baby steps by G = ${own.giantSteps} giant steps`,
        ],
        ['fingerprints', `${effectiveBits} bits in ${own.fingerprintLimbs} limbs`],
      ]
    : [
        ['codewords', `${effectiveBits} bits as h = ${hammingWeight} ones in ℓ = ${codeLength}`],
        ['codeword check', codewordCheck ? 'on' : 'off: a client that cheats can read the set'],
      ];
  return [['matcher', plan.matcher], ...details];
}

function describe(plan: Plan): string[][] {
  const { failure, bytes, estimate } = plan;
  const failures = Object.entries({
    cuckoo: failure.cuckoo,
    overflow: failure.overflow,
    'repeated key': failure.repeatedKey,
    'false match': failure.falseMatch,
  }).flatMap(([event, chance]) =>
    chance === undefined ? [] : `${event} ${formatProbability(chance)}`,
  );
  const privacy = plan.circuitPrivacyBits;
  return [
    ['function', `${plan.function}, on ${plan.backend} at ${plan.securityBits}-bit security`],
    ['sets', `up to ${plan.clientSize} against ${plan.serverSize} ${plan.ids} ids`],
    [
      'bins',
      `b = ${plan.bins / plan.segments}, in g = ${plan.segments} segments of ${plan.tables} × N = ${plan.slots} slots; ` +
        `${plan.hashCount} for each id; μ = ${plan.serverBinLoad}`,
    ],
    ...describeMatcher(plan),
    ...plan.configurations.map(({ needs, parameters }, index) => [
      index === 0 ? 'encryption' : `side circuit ${index}`,
      `t = ${needs.space.plaintextModulus}, ${JSON.stringify(parameters)}`,
    ]),
    ['failure', `at most 2^-${plan.failureBits}: ${failures.join(', ')}`],
    ['circuit privacy', privacy > 0 ? `on, within statistical distance 2^-${privacy}` : 'off'],
    [
      'bytes',
      `request ${formatBytes(bytes.request)}, keys ${formatBytes(bytes.keys)}, response ${formatBytes(bytes.response)}`,
    ],
    [
      'server time',
      `about ${formatSeconds(estimate.serverSeconds)} on one core, shared among threads`,
    ],
    [
      'server memory',
      `about ${formatBytes(estimate.tableBytes)} of table, and ${formatBytes(estimate.threadBytes)} of ciphertexts a thread`,
    ],
  ];
}

/** `pepsi plan`: the parameters, bounds and costs for sets of given sizes. */
export function planCommand(): Command {
  const command = new Command('plan')
    .description('show the parameters, bounds and costs for sets of these sizes')
    .requiredOption('--server-size <count>', "items in the server's set, such as 2^20", count)
    .requiredOption('--client-size <count>', 'ids in a query', count)
    .addOption(new Option('--ids <kind>', 'kind of ids').choices(ID_KINDS).default('text'))
    .option('--label-bytes <count>', 'length that labels are padded to', count, 32)
    .option('--columns <count>', 'number columns', positiveCount, 1)
    .option('--json', 'print one JSON object');
  for (const add of [
    addFunctionChoice,
    addFunctionOptions,
    addBackendChoice,
    addPlanningOptions,
    addFormatChoice,
  ]) {
    add(command);
  }
  return command.action(plan);
}

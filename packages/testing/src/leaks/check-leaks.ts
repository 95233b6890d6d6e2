import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import type { Server } from 'pepsi-psi/core';
import { matchesOf, type Case, type Row } from '../cases.js';
import { seedOf } from '../options.js';
import { edgeShapes, trialsOf, type Trial } from '../trials.js';
import { distinguish, type Views } from './distinguish.js';
import { settleLeaks, type LeakCheck, type LeakSettings } from './options.js';
import { Scene } from './scene.js';
import { furtherStages, packedStage } from './stages.js';
import { variantsOf, type Variant } from './variants.js';

/** What a check that passed has covered. */
export interface LeakReport {
  /** The pairs of sets with one result that looked alike, each set named by how it was made. */
  readonly compared: readonly (readonly [string, string])[];
}

/**
 * Takes the client's seat, and looks for anything in a function's outputs beyond its result.
 *
 * One request goes to servers with different sets. Wherever two give the same result, every slot of many
 * responses is decrypted, and the two samples are compared: slot by slot, by sums and zeros, and by
 * differences, sums and ratios of two outputs. That finds a missing mask, a mask used twice and limbs
 * that are summed apart. It also runs at a small t, where a multiplier that may be zero soon gives a
 * wrong result. A function that can match by interpolation is tried on that matcher too, with honest
 * and with false powers. A function that does not leak fails less than once in 2^30 checks.
 *
 * **Passing is no proof.** It misses small biases, relations among three or more slots, leaks that take
 * data or sizes that it did not try, all that the result itself implies, and whatever a client that
 * cheats, a ciphertext's noise or timing shows.
 *
 * @example
 * ```ts
 * import { cardinality } from 'pepsi-psi/circuits';
 * import { checkLeaks } from 'pepsi-psi/testing';
 *
 * await checkLeaks({ function: cardinality });
 * ```
 * @throws An error that names the statistic and prints both sets; or {@link PepsiError} `INVALID_OPTION`.
 */
export async function checkLeaks<Options, Input, Result>(
  check: LeakCheck<Options, Input, Result>,
): Promise<LeakReport> {
  const settings = settleLeaks(check);
  const seed = seedOf(settings);
  // Half of the client's ids match, which leaves room for more and for fewer.
  const [partial] = edgeShapes(settings);
  const trials = fc.sample(trialsOf(settings, partial), {
    seed,
    numRuns: settings.runs,
    unbiased: true,
  });

  const compared = new Map<string, readonly [string, string]>();
  try {
    for (const trial of trials) {
      const first = await Scene.open(settings, trial, packedStage(settings.clientSize));
      const stages = furtherStages(settings.function, first.plan);
      const others = await Promise.all(stages.map((stage) => Scene.open(settings, trial, stage)));
      for (const scene of [first, ...others]) {
        const pairs = await compareAll(settings, trial, scene);
        if (!scene.stage.cheat) for (const pair of pairs) compared.set(pair.join(), pair);
        if (scene.warnings.length > 0) throw new Error(scene.warnings[0]);
      }
    }
    if (compared.size === 0) throw new Error('No two sets gave one result. Pass variants that do.');
  } catch (cause) {
    throw new Error(`${(cause as Error).message}\nThe seed was ${seed}.`, { cause });
  }
  return { compared: [...compared.values()] };
}

/** A set, and what the client may learn of it. */
interface Candidate extends Variant {
  readonly server: Server;
  readonly revealed: unknown;
  views?: Views;
}

/** Compares each variant with the first that has its result. */
async function compareAll<Options, Input, Result>(
  settings: LeakSettings<Options, Input, Result>,
  trial: Trial,
  scene: Scene<Options, Input, Result>,
): Promise<[string, string][]> {
  const { ids } = trial;
  const caseOf = (server: readonly Row[]): Case<Options, Input> => ({
    server,
    ids,
    matches: matchesOf(server, ids),
    options: scene.plan.options,
    input: trial.input as Input,
  });
  const own = settings.variants?.(caseOf(trial.server)) ?? [];
  const variants = [
    ...variantsOf(trial.server, [...new Set(ids)]),
    ...own.map((rows, at) => ({ change: `variant ${at + 1}`, rows })),
  ];

  const firsts: Candidate[] = [];
  const compared: [string, string][] = [];
  for (const [at, { change, rows }] of variants.entries()) {
    if (variants.slice(0, at).some((earlier) => isDeepStrictEqual(earlier.rows, rows))) continue;
    const server = await scene.serve(rows);
    if (server === undefined) continue;
    const revealed =
      settings.reveals && !scene.stage.cheat
        ? settings.reveals(caseOf(rows))
        : await scene.resultFrom(server);
    const first = firsts.find((each) => isDeepStrictEqual(each.revealed, revealed));
    if (first === undefined) {
      // The first set is sampled in any case, so that a result which is not steady never goes unseen.
      firsts.push({
        change,
        rows,
        server,
        revealed,
        views: firsts.length === 0 ? await scene.viewsOf(server) : undefined,
      });
      continue;
    }
    first.views ??= await scene.viewsOf(first.server);
    const views = await scene.viewsOf(server);
    const statistic = distinguish(first.views, views, scene.moduliOf(views[0]));
    if (statistic !== undefined) {
      const { function: name, plaintextModulus, tables } = scene.plan;
      const allowed = scene.stage.cheat
        ? 'nothing to a request of false powers'
        : `only ${fc.stringify(revealed)}`;
      throw new Error(
        `${name} leaks: ${statistic} tells apart two sets that should both reveal ` +
          `${allowed}, at t = ${plaintextModulus} with ${tables} table(s).\n` +
          `The client's ids: ${fc.stringify(ids)}\n` +
          `One set, ${first.change}: ${fc.stringify(first.rows)}\n` +
          `The other, ${change}: ${fc.stringify(rows)}`,
      );
    }
    compared.push([first.change, change]);
  }
  return compared;
}

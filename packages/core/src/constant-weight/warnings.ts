import { SOUNDNESS_BITS } from './codeword-check.js';
import type { Plan } from '../plan/plan.js';
import type { Trace } from '../plan/trace.js';

/**
 * The ways in which a plan protects the set less than its operator would expect.
 *
 * @param unchecked - Why it has no codeword check, if it has none.
 */
export function warningsAbout(
  plan: Plan,
  unchecked: string | undefined,
  { disclosures, reusedMasks }: Trace,
): string[] {
  const warnings = [...new Set(disclosures.flatMap(({ warning }) => warning ?? []))];
  if (unchecked !== undefined) {
    warnings.push(
      `Requests for ${plan.function} are answered without the codeword check, so a client that ` +
        `cheats can learn much of the set in one query. ${unchecked}`,
    );
  }
  const { gateFailure = 0, formatVersion } = plan;
  if (plan.codewordCheck && gateFailure > 2 ** -SOUNDNESS_BITS) {
    warnings.push(
      `In format version ${formatVersion}, a client that cheats opens the gate of ${plan.function} ` +
        `with too few matches in up to 1 of ${Math.floor(1 / gateFailure)} queries.` +
        (formatVersion < 3
          ? ' Answer only plans of version 3, whose gate holds: for serve, set ' +
            'minFormatVersion (--min-format-version) to 3.'
          : ''),
    );
  }
  if (plan.epsilon !== undefined && plan.circuitPrivacyBits === 0) {
    warnings.push(
      `${plan.function} gives NO differential privacy without circuit privacy: the noise of its ` +
        'ciphertexts depends on the set, and the client can read it.',
    );
  }
  if (reusedMasks.length > 0) warnings.push(reusedMaskMessage(plan.function, reusedMasks[0]));
  return warnings;
}

/** Says that a function seems to draw one purpose for two masks, and what to do. */
export function reusedMaskMessage(name: string, purpose: string): string {
  return (
    `${name} seems to draw random(${JSON.stringify(purpose)}) for two masks, which would be equal and ` +
    'cancel. Give each mask its own purpose, and call other functions through combine or asPart. ' +
    'If it is one mask, draw it once in a step.'
  );
}

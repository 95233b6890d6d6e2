import type { PlanChoices } from './options.js';
import { OWN_PINS } from './problem.js';

type MatcherChoices = Pick<PlanChoices, 'matcher' | 'pins'>;

/**
 * The choices for a server's plans in formats 1 and 2, which have constant-weight matching only. Pins
 * that were chosen for interpolation would not suit it, so then only the seed is kept.
 */
export function forOldFormats({ matcher, pins = {} }: MatcherChoices): MatcherChoices {
  const isInterpolation =
    matcher === 'interpolation' ||
    pins.hammingWeight === 0 ||
    OWN_PINS.interpolation.some((pin) => pins[pin] !== undefined);
  return isInterpolation ? { matcher: undefined, pins: { seed: pins.seed } } : { matcher, pins };
}

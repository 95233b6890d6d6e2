import type { HeBackend } from 'pepsi-psi/backend';
import { offers, type Profile } from './offers.js';
import { FORMAT, SECURITY_BITS, spaces, type RlweParameters } from './parameters.js';

/** The members of a backend that the planner uses. They follow from its engine's profile alone. */
export function planningMembers(
  profile: Profile,
): Pick<
  HeBackend<RlweParameters>,
  'format' | 'securityBits' | 'capabilities' | 'spaces' | 'offers'
> {
  return {
    format: FORMAT,
    securityBits: SECURITY_BITS,
    capabilities: { multiply: true, rotate: true, lookup: false, flood: true },
    spaces,
    offers: (needs, pins) => offers(profile, needs, pins),
  };
}

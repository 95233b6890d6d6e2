import { PepsiError, type Costs, type JsonObject, type Needs, type Offer } from 'pepsi-psi/backend';
import { Memo } from './memo.js';
import { NoiseModel } from './noise.js';
import { MAX_MODULUS_BITS, type RlweParameters, type Scheme, type Chain } from './parameters.js';
import { parsePins, pinnedChain, pinsChain, pinsHybrid } from './pins.js';
import { searchChains, type Limits } from './search.js';
import { checkNeeds, checkScheme, unsafe } from './validate.js';
import { messageSizes } from './wire.js';

/** What an engine can do, and at what price. */
export interface Profile extends Limits {
  /** The schemes that it implements. */
  readonly schemes: readonly Scheme[];
  /** Its estimated times on a chain. */
  costs(needs: Needs, scheme: Scheme, chain: Chain): Costs;
}

const searches = new Memo<readonly Chain[]>(2048);

/**
 * {@link HeBackend.offers} for an engine.
 *
 * @throws {@link PepsiError} `UNSUPPORTED`, `UNSAFE_PARAMETERS` or `INVALID_OPTION`.
 */
export function offers(profile: Profile, needs: Needs, given: JsonObject): Offer<RlweParameters>[] {
  const pins = parsePins(given);
  checkNeeds(needs);
  if (pins.scheme) checkScheme(pins.scheme, profile.schemes);

  function chains(scheme: Scheme): readonly Chain[] {
    if (pinsChain(pins)) {
      const chain = pinnedChain(new NoiseModel(needs, scheme), pins, profile);
      return chain ? [chain] : [];
    }
    const { maxPrimeBits, flat } = profile;
    const limits = {
      maxPrimeBits,
      flat,
      hybrid: profile.hybrid && (needs.formatVersion ?? 1) >= 2,
    };
    return searches.get(JSON.stringify([scheme, limits, needs]), () =>
      searchChains(new NoiseModel(needs, scheme), limits),
    );
  }

  const scheme = pins.scheme ?? (pinsHybrid(pins) ? 'bgv' : undefined);
  const found = (scheme ? [scheme] : profile.schemes).flatMap((scheme) =>
    chains(scheme).map((chain) => toOffer(profile, needs, scheme, chain)),
  );
  if (found.length > 0) return found;
  if (pinsChain(pins)) throw unsafe("These primes leave too little room for the circuit's noise.");
  const { slots } = needs.space;
  throw new PepsiError(
    'UNSUPPORTED',
    `The circuit's noise does not fit the ${MAX_MODULUS_BITS.get(slots)}-bit modulus that is secure with ${slots} slots.`,
  );
}

/** A remembered chain must share nothing with an offer, which its caller may change. */
function copyOf(keys: NonNullable<Chain['keys']>): NonNullable<Chain['keys']> {
  return Object.fromEntries(Object.entries(keys).map(([name, shape]) => [name, { ...shape }]));
}

function toOffer(
  profile: Profile,
  needs: Needs,
  scheme: Scheme,
  chain: Chain,
): Offer<RlweParameters> {
  const specialPrimes = chain.specialPrimes.map(String);
  const parameters = {
    scheme,
    primes: chain.primes.map(String),
    ...(specialPrimes.length > 1 ? { specialPrimes } : { specialPrime: specialPrimes[0] }),
    ...(chain.keys && { keys: copyOf(chain.keys) }),
    levels: [...chain.levels],
    outputLevel: chain.outputLevel,
    ...(chain.outputBits && { outputBits: [...chain.outputBits] }),
  };
  const residueBytes = profile.maxPrimeBits > 32 ? 8 : 4;
  const resident = 2 * needs.space.slots * chain.primes.length * residueBytes;
  const sizes = { ...messageSizes(needs, chain), resident };
  return { parameters, sizes, costs: profile.costs(needs, scheme, chain) };
}

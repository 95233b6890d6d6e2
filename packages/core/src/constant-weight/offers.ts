import { PepsiError, type JsonObject, type Needs, type Offer } from 'pepsi-psi/backend';
import { canonicalJson } from '#backend';
import type { Layout } from './layouts.js';
import { askBackend, floodBitsFor } from '../plan/offers.js';
import type { Problem } from '../plan/problem.js';
import type { Sketch } from './sketch.js';

/** What the main circuit, and then each side, asks of the backend. */
export function needsOf(problem: Problem, { spaces, trace }: Layout, sketch: Sketch): Needs[] {
  const { formatVersion } = problem;
  const floodBits = floodBitsFor(problem, trace.outputs.length);
  return spaces.map((space, index) => {
    const { layers, rotationKeys } = sketch.circuits[index];
    const first = { space, layers, rotations: [...rotationKeys.keys()], floodBits };
    // The needs are part of a published plan, so those of version 1 can gain nothing.
    return formatVersion === 1
      ? first
      : { ...first, rotationLayers: [...rotationKeys.values()], formatVersion };
  });
}

/**
 * The backend's offers for the main circuit, and the best one for each side.
 *
 * @param clientNeeds - The main circuit's needs as the client derives them. The offers meet both.
 * @throws {@link PepsiError} As {@link HeBackend.offers} does.
 */
export function offersFor(
  problem: Problem,
  [main, ...sides]: readonly Needs[],
  clientNeeds: Needs,
): [main: readonly Offer[], sides: readonly Offer[]] {
  const { fn, pins } = problem;
  if ((pins.sides?.length ?? 0) > sides.length) {
    throw new PepsiError('INVALID_OPTION', `${fn.name} has ${sides.length} side circuits.`);
  }
  const ask = (needs: Needs, pinned?: JsonObject): readonly Offer[] =>
    askBackend(problem, needs, pinned);
  const suitsClient = ({ parameters, sizes }: Offer): boolean =>
    main.layers.length === clientNeeds.layers.length &&
    canonicalJson(ask(clientNeeds, parameters)[0].sizes) === canonicalJson(sizes);

  const offers = ask(main, pins.backend).filter(
    (offer) => clientNeeds === main || suitsClient(offer),
  );
  if (offers.length === 0) {
    throw new PepsiError('UNSUPPORTED', 'Format version 1 has too few layers at this weight.');
  }
  return [offers, sides.map((needs, side) => smallest(ask(needs, pins.sides?.[side])))];
}

/** A side circuit runs once a query, so only its bytes matter. */
function smallest(offers: readonly Offer[]): Offer {
  const bytes = ({ sizes }: Offer): number => sizes.publicKeys + sizes.input + sizes.output;
  return offers.reduce((best, offer) => (bytes(offer) < bytes(best) ? offer : best));
}

import {
  checkKeys,
  PepsiError,
  type JsonObject,
  type Layer,
  type Needs,
  type Offer,
} from 'pepsi-psi/backend';
import { bootstrapDeviation, FRESH_DEVIATION, LOOKUP_LIMIT, outputLimit } from './noise.js';
import { SPACE, type TfheParameters } from './parameters.js';
import { sizesOf } from './wire.js';

/** The values of each parameter, cheapest first. */
const CHOICES = {
  bootstrapLevels: [1, 2],
  outputBits: [8, 9, 10, 11, 12, 13, 14, 15, 16],
} as const;

/** Rough seconds, to rank plans by. */
const SECONDS = { linear: 2e-5, keyswitch: 2e-3, bootstrapLevel: 1e-2 };

/**
 * The cheapest parameters under which each lookup and each result of the circuit is wrong with
 * probability at most 2^-128, the bound that the library's parameter set is made for.
 *
 * @throws {@link PepsiError} as {@link HeBackend.offers} does.
 */
export function offerFor(needs: Needs, pins: JsonObject): Offer<TfheParameters> {
  checkKeys(pins, Object.keys(CHOICES), 'the tfhe backend');
  const candidates = candidatesFor(pins);
  const reason = whyNot(needs);
  if (reason !== undefined) throw new PepsiError('UNSUPPORTED', `The tfhe backend ${reason}.`);

  const parameters = candidates.find((candidate) => overload(needs.layers, candidate) <= 1);
  if (parameters === undefined) throw tooNoisy(needs.layers);
  const lookup = SECONDS.keyswitch + parameters.bootstrapLevels * SECONDS.bootstrapLevel;
  const layers = needs.layers.map((layer) =>
    layer.operation === 'lookup' ? lookup : SECONDS.linear,
  );
  return { parameters, sizes: sizesOf(parameters), costs: { layers, finalize: SECONDS.keyswitch } };
}

function whyNot({ space, layers, rotations, floodBits }: Needs): string | undefined {
  const { slots, plaintextModulus, rows } = SPACE;
  if (space.slots !== slots || space.plaintextModulus !== plaintextModulus || space.rows !== rows) {
    return `holds one value modulo ${plaintextModulus} in each ciphertext, and has no other space`;
  }
  if (floodBits > 0) return 'cannot flood noise, so it runs only with circuit privacy turned off';
  if (rotations.length > 0) return 'has one slot, and cannot rotate';
  if (layers.some((layer) => layer.operation === 'multiply')) return 'cannot multiply ciphertexts';
  if (layers.filter((layer) => layer.operation === 'lookup').length > 1) {
    return 'allows one layer of lookups: later sums may wrap, and a bootstrap would misread them';
  }
  return undefined;
}

function candidatesFor(pins: JsonObject): TfheParameters[] {
  function allowed<Value>(name: string, choices: readonly Value[]): readonly Value[] {
    if (pins[name] === undefined) return choices;
    const pinned = choices.filter((choice) => choice === pins[name]);
    if (pinned.length > 0) return pinned;
    throw new PepsiError('INVALID_OPTION', `${name} must be one of ${choices.join(', ')}.`);
  }
  const widths = allowed('outputBits', CHOICES.outputBits);
  return allowed('bootstrapLevels', CHOICES.bootstrapLevels).flatMap((bootstrapLevels) =>
    widths.map((outputBits) => ({ bootstrapLevels, outputBits })),
  );
}

/** The greatest ratio, anywhere in the circuit, of the noise that it allows to the noise that fits. */
function overload(layers: readonly Layer[], parameters: TfheParameters): number {
  let [deviation, ratio] = [0, 0];
  for (const { operation, terms, weight } of layers) {
    let unit = FRESH_DEVIATION;
    if (operation === 'lookup') {
      ratio = deviation / LOOKUP_LIMIT;
      unit = bootstrapDeviation(parameters.bootstrapLevels);
    } else if (operation === 'multiplyPlain') {
      // The evaluator multiplies by the representative nearest to zero.
      unit = (deviation * SPACE.plaintextModulus) / 2;
    }
    // Adding, not replacing, leaves room for a value from an earlier layer among the terms.
    deviation += Math.sqrt(terms) * weight * unit;
  }
  return Math.max(ratio, deviation / outputLimit(parameters.outputBits));
}

function tooNoisy(layers: readonly Layer[]): PepsiError {
  const least = Math.min(...candidatesFor({}).map((candidate) => overload(layers, candidate)));
  const bound = 'for a failure probability of 2^-128';
  if (least <= 1) {
    return new PepsiError(
      'UNSAFE_PARAMETERS',
      `The pinned tfhe parameters leave too much noise ${bound}. Raise or remove the pins.`,
    );
  }
  return new PepsiError(
    'UNSUPPORTED',
    `This circuit makes ${least.toPrecision(3)} times the noise that the tfhe backend allows ` +
      `${bound}. Use shorter sums, fewer products or another backend.`,
  );
}

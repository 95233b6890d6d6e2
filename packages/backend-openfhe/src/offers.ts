import { MAX_MODULUS_BITS, MAX_PINNED_MODULUS_BITS, Memo, spaces } from '#rlwe';
import {
  checkKeys,
  PepsiError,
  type Costs,
  type JsonObject,
  type Needs,
  type Offer,
  type SlotSpace,
} from 'pepsi-psi/backend';
import { scheduleFor, type Schedule } from './noise.js';
import { depthToAskFor, MAX_PRIMES, sizesOf, type OpenFheParameters } from './parameters.js';

const SCHEMES = ['bfv', 'bgv'] as const;

/** WebAssembly has no 128-bit product, and without one OpenFHE takes no wider prime. */
const MAX_PRIME_BITS = 57;
const MIN_PRIME_BITS = 40;

/** Primes lie in steps of 2N, or 2N·t for BGV. This many bits above a step, they lie close enough. */
const BITS_ABOVE_STEP = 12;

/** Testing t for primality costs more than all the rest of an offer, and planners ask often. */
const spacesByModulus = new Memo<readonly SlotSpace[]>(16);

/** For each scheme that the pins allow, the shortest chain that meets the needs. */
export function offers(needs: Needs, pins: JsonObject): Offer<OpenFheParameters>[] {
  checkPins(pins);
  checkNeeds(needs);
  const pinned = pins.primeBits !== undefined || pins.primeCount !== undefined;
  for (const table of pinned ? [MAX_MODULUS_BITS, MAX_PINNED_MODULUS_BITS] : [MAX_MODULUS_BITS]) {
    const found = search(needs, pins, table);
    if (found.length > 0) return found;
  }

  const { slots, plaintextModulus } = needs.space;
  const what = `hold this circuit with ${slots} slots and t = ${plaintextModulus} at 128-bit security`;
  if (!pinned) {
    throw new PepsiError('UNSUPPORTED', `No OpenFHE parameters ${what}.`);
  }
  throw new PepsiError(
    'UNSAFE_PARAMETERS',
    `The OpenFHE parameters ${JSON.stringify(pins)} do not ${what}.`,
  );
}

function search(
  needs: Needs,
  pins: JsonObject,
  table: ReadonlyMap<number, number>,
): Offer<OpenFheParameters>[] {
  const limit = table.get(needs.space.slots)!;
  return SCHEMES.filter((scheme) => (pins.scheme ?? scheme) === scheme).flatMap((scheme) => {
    for (const parameters of secureChains(needs.space, scheme, limit)) {
      const { primeBits, primeCount } = parameters;
      if ((pins.primeBits ?? primeBits) !== primeBits) continue;
      if ((pins.primeCount ?? primeCount) !== primeCount) continue;
      const schedule = scheduleFor(needs, parameters);
      if (schedule === undefined || depthToAskFor(needs.space, parameters) === undefined) continue;
      const costs = costsOf(needs, parameters, schedule);
      return [{ parameters, sizes: sizesOf(needs, parameters), costs }];
    }
    return [];
  });
}

/** Every chain of at most so many bits: fewest primes first, then narrowest. */
function* secureChains(
  { slots, plaintextModulus }: SlotSpace,
  scheme: OpenFheParameters['scheme'],
  limitBits: number,
): Generator<OpenFheParameters> {
  const step = 2 * slots * (scheme === 'bgv' ? plaintextModulus : 1);
  const narrowest = Math.max(MIN_PRIME_BITS, Math.ceil(Math.log2(step)) + BITS_ABOVE_STEP);
  // OpenFHE's own check of a BGV chain counts one bit more.
  const budget = limitBits - (scheme === 'bgv' ? 1 : 0);
  for (let primeCount = 2; primeCount <= MAX_PRIMES; primeCount++) {
    const widest = Math.min(MAX_PRIME_BITS, Math.floor(budget / primeCount));
    for (let primeBits = narrowest; primeBits <= widest; primeBits++) {
      yield { scheme, primeBits, primeCount };
    }
  }
}

function checkPins(pins: JsonObject): void {
  checkKeys(pins, ['scheme', 'primeBits', 'primeCount'], 'the openfhe backend');
  if (pins.scheme !== undefined && !SCHEMES.some((scheme) => scheme === pins.scheme)) {
    throw new PepsiError('INVALID_OPTION', `The scheme must be ${SCHEMES.join(' or ')}.`);
  }
  for (const name of ['primeBits', 'primeCount']) {
    if (pins[name] !== undefined && !Number.isInteger(pins[name])) {
      throw new PepsiError('INVALID_OPTION', `${name} must be an integer.`);
    }
  }
}

function checkNeeds({ space, layers, rotations }: Needs): void {
  const { slots, plaintextModulus: t, rows } = space;
  const offered = spacesByModulus.get(String(t), () => spaces(t));
  const known = offered.some(
    (other) => other.slots === slots && other.plaintextModulus === t && other.rows === rows,
  );
  const refuse = (reason: string): never => {
    throw new PepsiError('UNSUPPORTED', `The openfhe backend ${reason}.`);
  };
  if (!known) refuse(`has no space of ${slots} slots in ${rows} rows with t = ${t}`);
  if (layers.some((layer) => layer.operation === 'lookup')) refuse('cannot look up tables');
  for (const shift of rotations) {
    if (shift !== 'swapRows' && !(Number.isInteger(shift) && shift > 0 && shift < slots / 2)) {
      refuse(`cannot rotate a row of ${slots / 2} slots by ${shift}`);
    }
  }
}

/** Costs in units of one transform of N residues, which dominate everything but parsing. */
function costsOf(needs: Needs, parameters: OpenFheParameters, schedule: Schedule): Costs {
  const { scheme, primeCount } = parameters;
  const { levels, flood } = schedule;
  const transform = needs.space.slots * 5e-8;
  const plainProduct = (level: number): number => 2 + 1.5 * level;
  const layers = needs.layers.map(({ operation }, index) => {
    const level = levels[index];
    // The bindings copy an archive into WebAssembly one byte at a time.
    if (operation === 'encrypt') return 40 * level;
    if (operation === 'multiplyPlain') return plainProduct(level);
    return scheme === 'bfv' ? level * (40 + 2 * level) : level * (4 + 1.5 * level);
  });
  const flooding = flood ? flood.digits * (plainProduct(flood.level) + 3 * flood.level) : 0;
  const finalize = primeCount * (9 + primeCount) + flooding;
  return { layers: layers.map((cost) => cost * transform), finalize: finalize * transform };
}

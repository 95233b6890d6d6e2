import type { HeBackend, KeyHolder } from 'pepsi-psi/backend';
import { createMock } from 'pepsi-psi/backend-mock';
import type { CircuitFunction, Pins, Plan } from 'pepsi-psi/core';
import { isPrime } from '#backend';
import { interpolableOf } from '#core';

const SLOTS = 64;
/** Limbs are bytes here, and a multiplier that may be zero is so in one response out of five. */
const SMALL_MODULUS = 257;
/** Keys seldom meet here, so one group can hold a whole bin. Two limbs never match by chance. */
const LARGE_MODULUS = 2 ** 28 + 3;

/** A kind of plan that a function is tried under. */
export interface Stage {
  readonly backend: HeBackend;
  readonly pins: Pins;
  /** The backend of a client that cheats. Every set must look the same to it. */
  readonly cheat?: (plan: Plan) => HeBackend;
}

/** The first stage of every function: several packed tables. */
export function packedStage(clientSize: number): Stage {
  const bins = 2 * SLOTS * Math.ceil(clientSize / 16);
  return { backend: createMock({ slots: SLOTS }), pins: { hammingWeight: 12, segments: 2, bins } };
}

/** The stages that follow the first, given its plan. */
export function furtherStages(fn: CircuitFunction, first: Plan): Stage[] {
  let small = Math.max(SMALL_MODULUS, fn.needs?.(first).minPlaintextModulus ?? 0);
  while (!isPrime(small)) small++;
  const pins = { hammingWeight: 12, segments: 1, plaintextModulus: small };
  return [
    { backend: withModulus(small), pins },
    ...(interpolableOf(fn) ? interpolatingStages(first) : []),
  ];
}

function interpolatingStages({ bins }: Plan): Stage[] {
  const backend = withModulus(LARGE_MODULUS);
  const common = { plaintextModulus: LARGE_MODULUS, fingerprintLimbs: 2 };
  const oneGroup = { backend, pins: { ...common, segments: 1, groups: 1, giantSteps: 1 } };
  return [
    { backend, pins: { ...common, bins, segments: 2, groups: 4, giantSteps: 2 } },
    oneGroup,
    { ...oneGroup, cheat: (plan) => withFalsePowers(backend, plan) },
  ];
}

/** Encrypts numbers that are no powers of any key, and fingerprints of zero. */
function withFalsePowers(backend: HeBackend, { interpolation, plaintextModulus }: Plan): HeBackend {
  const { babySteps, fingerprintLimbs } = interpolation!;
  return {
    ...backend,
    async createKeyHolder(...given): Promise<KeyHolder> {
      const holder = await backend.createKeyHolder(...given);
      let count = 0;
      return {
        publicKeys: () => holder.publicKeys(),
        secretKey: () => holder.secretKey(),
        decrypt: (bytes) => holder.decrypt(bytes),
        dispose: () => holder.dispose(),
        encrypt(slots) {
          const isPower = count++ % (babySteps + fingerprintLimbs) < babySteps;
          const drawn = crypto.getRandomValues(new Uint32Array(slots.length));
          return holder.encrypt(drawn.map((value) => (isPower ? value % plaintextModulus : 0)));
        },
      };
    },
  };
}

/** A mock with this t for the main circuit. Side circuits, which need larger ones, get the usual primes. */
function withModulus(plaintextModulus: number): HeBackend {
  const [small, usual] = [
    createMock({ slots: SLOTS, plaintextModulus }),
    createMock({ slots: SLOTS }),
  ];
  const having = (atLeast: number): HeBackend => (atLeast <= plaintextModulus ? small : usual);
  return {
    ...usual,
    spaces: (atLeast) => having(atLeast).spaces(atLeast),
    offers: (needs, pins) => having(needs.space.plaintextModulus).offers(needs, pins),
  };
}

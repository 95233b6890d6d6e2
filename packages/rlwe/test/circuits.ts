import { offers, spaces } from '#rlwe';

export const layer = (operation, terms = 1, weight = 1, rotates = false) => ({
  operation,
  terms,
  weight,
  rotates,
});

/** Needs for the given layers after the first. */
export function needsOf(products, { slots = 8192, t = 65537, floodBits = 0, rotations = [] } = {}) {
  const space = spaces(t).find((candidate) => candidate.slots === slots);
  return { space, layers: [layer('encrypt'), ...products], rotations, floodBits };
}

/** Equality at weight 8, summed over the bins of a million items. */
export const MILLION = [
  layer('multiplyPlain', 27),
  layer('multiply', 1, 1.007),
  layer('multiply', 1, 1.016),
  layer('multiply', 557),
];

const costs = () => ({ layers: [], finalize: 0 });
export const WIDE = { schemes: ['bgv', 'bfv'], maxPrimeBits: 60, costs };
export const NARROW = { schemes: ['bgv'], maxPrimeBits: 30, costs };

export const HYBRID = { ...NARROW, hybrid: true };

export function configure(needs, pins = {}, profile = WIDE) {
  return { needs, parameters: offers(profile, needs, pins)[0].parameters };
}

/** The code of the error that a call throws. */
export function codeOf(call) {
  try {
    call();
  } catch (error) {
    return error.code ?? error;
  }
  return 'no error';
}

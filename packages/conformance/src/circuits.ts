import type { Capabilities, Layer, Needs, Rotation, SlotSpace } from 'pepsi-psi/backend';

/** A circuit, for whichever space it is tried in. */
export type Circuit = (space: SlotSpace) => Needs;

/** The version of new plans, so that a backend is checked in its newest encoding. */
const FORMAT_VERSION = 2;

/** A layer, in short. */
export function layer(
  operation: Layer['operation'],
  terms = 1,
  weight = 1,
  rotates = false,
): Layer {
  return { operation, terms, weight, rotates };
}

/** A circuit with no rotations. */
export function circuit(layers: readonly Layer[], floodBits = 0): Circuit {
  return (space) => ({ space, layers, rotations: [], floodBits, formatVersion: FORMAT_VERSION });
}

/** The least that any protocol asks for: a sum of products with plaintexts. */
export const linear: Circuit = circuit([layer('encrypt'), layer('multiplyPlain', 2)]);

/** How a packed request begins: a fresh ciphertext is shifted again and again, for a dot product. */
export function unpacking(shifts: number): Circuit {
  const layers = [layer('encrypt', 1, 1 + shifts / 16, true), layer('multiplyPlain', shifts + 1)];
  return (space) => ({ ...circuit(layers)(space), rotations: [1], rotationLayers: [0] });
}

/** One equality test's worth of layers, with the flooding that protocols ask for by default. */
export function flooded({ multiply, lookup }: Capabilities): Circuit {
  const layers = [layer('encrypt'), layer('multiplyPlain', 4)];
  if (multiply || lookup) layers.push(layer(multiply ? 'multiply' : 'lookup', 2, 2));
  return circuit(layers, 40);
}

/**
 * Circuits that use every capability under one key, the most demanding first. The checks work with
 * any of them, so a backend with little room for noise may refuse the first.
 */
export function general({ multiply, lookup, rotate }: Capabilities): Circuit[] {
  const demanding = [layer('multiplyPlain', 4, 4)];
  const modest = [layer('multiplyPlain', 2, 2)];
  if (lookup) {
    demanding.push(layer('lookup', 2, 2));
    modest.push(layer('lookup', 1, 2));
  }
  if (multiply) {
    demanding.push(layer('multiply', 1, 8), layer('multiply', 2, 4, rotate));
    modest.push(layer('multiply', 1, 2));
  }
  demanding.push(layer('multiplyPlain', 2, 4, rotate));
  modest.push({ ...modest.pop()!, rotates: rotate });

  return [demanding, modest].map((products) => (space) => ({
    space,
    // The first layer has room for the largest scalar.
    layers: [layer('encrypt', 1, Math.max(4, space.plaintextModulus >> 1)), ...products],
    rotations: rotate ? someRotations(space) : [],
    floodBits: 0,
    formatVersion: FORMAT_VERSION,
  }));
}

function someRotations({ slots, rows }: SlotSpace): Rotation[] {
  const width = slots / rows;
  const shifts = width > 2 ? [1, width / 2] : width === 2 ? [1] : [];
  return rows === 2 ? [...shifts, 'swapRows'] : shifts;
}

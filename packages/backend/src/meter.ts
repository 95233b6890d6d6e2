import { PepsiError } from './errors.js';
import type { Layer, Product } from './needs.js';

/** How much of a circuit a value has used up. */
export interface Usage {
  /** The index of the {@link Layer} that the value is in. */
  readonly layer: number;
  /** Its noise at worst, in units of that layer. */
  readonly weight: number;
}

/**
 * With packed slots a product multiplies noise by far more than this, so terms from before it count
 * little. A backend whose products are quieter must follow its own noise, and refuse what overflows.
 */
export const DISCOUNT_PER_LAYER = 1024;

/** A backend keeps the noise of one rotation below this many units of any layer that rotates. */
const ROTATION_WEIGHT = 1 / 16;

/** Forgives the rounding of weights that were summed in another order. */
const TOLERANCE = 1 + 1e-9;

/**
 * Charges a computation against the layers that it declared, with no knowledge of any scheme.
 *
 * This is the contract between protocols and backends: a protocol keeps within the meter, and a
 * backend decrypts correctly whatever does.
 */
export class Meter {
  /** The usage of a fresh ciphertext. Adding a plaintext is charged as adding one of these. */
  readonly fresh: Usage = { layer: 0, weight: 1 };
  private readonly layers: readonly Layer[];

  /** @param layers - The circuit to enforce. */
  constructor(layers: readonly Layer[]) {
    this.layers = layers;
  }

  /** The usage of a sum. It lies in the later of the two layers. */
  add(a: Usage, b: Usage): Usage {
    const layer = Math.max(a.layer, b.layer);
    return { layer, weight: this.promote(a, layer).weight + this.promote(b, layer).weight };
  }

  /** The usage of a multiple by a signed integer. */
  scale(a: Usage, scalar: number): Usage {
    return { layer: a.layer, weight: a.weight * Math.abs(scalar) };
  }

  /** The usage of a rotation. */
  rotate(a: Usage): Usage {
    if (!this.layers[a.layer].rotates) {
      throw new PepsiError('CIRCUIT_EXCEEDED', `Layer ${a.layer} was declared without rotations.`);
    }
    return { layer: a.layer, weight: a.weight + ROTATION_WEIGHT };
  }

  /** The usage of a product. It lies in the first layer of its kind after all its operands. */
  product(operation: Product, ...operands: readonly Usage[]): Usage {
    let after = 0;
    for (const operand of operands) {
      this.check(operand);
      after = Math.max(after, operand.layer);
    }
    return { layer: nextLayer(this.layers, after, operation), weight: 1 };
  }

  /** The same value, counted in a later layer. */
  promote(a: Usage, layer: number): Usage {
    let { weight } = a;
    for (let from = a.layer; from < layer; from++) {
      weight /= this.layers[from].terms * DISCOUNT_PER_LAYER;
    }
    return { layer: Math.max(a.layer, layer), weight };
  }

  /**
   * Refuses a value that is too heavy to be an operand of a product, or a result.
   *
   * @throws {@link PepsiError} `CIRCUIT_EXCEEDED`.
   */
  check(a: Usage): void {
    const { terms, weight } = this.layers[a.layer];
    if (a.weight > terms * weight * TOLERANCE) {
      throw new PepsiError(
        'CIRCUIT_EXCEEDED',
        `A sum in layer ${a.layer} is heavier than the ${terms * weight} that was declared.`,
      );
    }
  }
}

/**
 * The layer of a product whose deepest operand is in layer `after`. A backend that switches moduli
 * follows this to know which modulus a product belongs under.
 *
 * @throws {@link PepsiError} `CIRCUIT_EXCEEDED` if the circuit has no such layer.
 */
export function nextLayer(layers: readonly Layer[], after: number, operation: Product): number {
  const next = layers.findIndex((layer, index) => index > after && layer.operation === operation);
  if (next < 0) {
    throw new PepsiError(
      'CIRCUIT_EXCEEDED',
      `The circuit is deeper than declared: no ${operation} layer follows layer ${after}. ` +
        "A function's operations must not depend on the data.",
    );
  }
  return next;
}

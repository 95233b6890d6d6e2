import { PepsiError, reduceMod, type Encrypted, type ServerContext } from 'pepsi-psi/core';

/** The context of `batch` or `finish`, or as much of it as arithmetic needs. */
export type ArithmeticContext = Pick<ServerContext<unknown>, 'circuit' | 'slots'>;

/** a − b. */
export function subtract({ circuit }: ArithmeticContext, a: Encrypted, b: Encrypted): Encrypted {
  return circuit.add(a, circuit.multiplyScalar(b, -1));
}

/**
 * a + constant in every slot, for an integer of either sign.
 *
 * @throws {@link PepsiError} `INVALID_INPUT` for anything but a safe integer.
 */
export function addConstant(
  { circuit, slots }: ArithmeticContext,
  a: Encrypted,
  constant: number,
): Encrypted {
  if (!Number.isSafeInteger(constant)) {
    throw new PepsiError('INVALID_INPUT', 'A constant must be a safe integer.');
  }
  const residue = reduceMod(constant, circuit.plaintextModulus);
  return circuit.addPlain(a, new Uint32Array(slots).fill(residue));
}

/** 1 − bit. */
export function not(context: ArithmeticContext, bit: Encrypted): Encrypted {
  return addConstant(context, context.circuit.multiplyScalar(bit, -1), 1);
}

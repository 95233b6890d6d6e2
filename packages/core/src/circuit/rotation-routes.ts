import { PepsiError, type Rotation } from 'pepsi-psi/backend';

/** For each rotation that a circuit asks for, the key that does it and how often that is applied. */
export type RotationRoutes = ReadonlyMap<
  Rotation,
  { readonly key: Rotation; readonly times: number }
>;

/** No key is applied more often than this for one rotation. */
const MAX_TIMES = 64;

/**
 * Does each shift by the largest key that divides it. The exchange of rows always has its own.
 *
 * @param keys - The shifts to have keys for. By default, all that are asked for.
 * @throws {@link PepsiError} `UNSUPPORTED` if they cannot make some shift.
 */
export function routeRotations(
  rotations: readonly Rotation[],
  keys?: readonly number[],
): RotationRoutes {
  return new Map(
    rotations.map((rotation) => {
      if (rotation === 'swapRows' || keys === undefined) {
        return [rotation, { key: rotation, times: 1 }];
      }
      const key = Math.max(0, ...keys.filter((shift) => rotation % shift === 0));
      if (rotation / key <= MAX_TIMES) return [rotation, { key, times: rotation / key }];
      throw new PepsiError(
        'UNSUPPORTED',
        `None of the rotation keys makes a shift by ${rotation} in at most ${MAX_TIMES} steps.`,
      );
    }),
  );
}

/** The shifts among some rotations. */
export function shiftsOf(rotations: readonly Rotation[]): number[] {
  return rotations.filter((rotation) => rotation !== 'swapRows');
}

/**
 * For each of a kernel's places, SEAL's; and the other way round. The kernel has SEAL's order of
 * evaluations, but for transposing each square block with a row to a vector.
 */
export function sealOrder(degree: number, lanes: number): Uint16Array {
  return new Uint16Array(degree).map((_, at) => {
    const within = at % lanes ** 2;
    return at - within + (within % lanes) * lanes + Math.floor(within / lanes);
  });
}

// Where each evaluation of a polynomial sits. The kernel has SEAL's order, but for transposing each
// block of 4 × 4.

/** For each of the kernel's places, SEAL's; and the other way round. */
export function sealOrder(degree: number): Uint16Array {
  return new Uint16Array(degree).map((_, at) => (at & ~15) | ((at & 3) << 2) | ((at >> 2) & 3));
}

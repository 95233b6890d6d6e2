// Moves values between orders. `order` holds, for each of the N outputs, a 16-bit source index.

/** Gathers 32-bit words. */
export function gatherWords(out: usize, words: usize, order: usize, n: u32): void {
  for (const end = out + 4 * n; out < end; out += 16, order += 8) {
    store<u32>(out, load<u32>(words + 4 * <usize>load<u16>(order)));
    store<u32>(out, load<u32>(words + 4 * <usize>load<u16>(order, 2)), 4);
    store<u32>(out, load<u32>(words + 4 * <usize>load<u16>(order, 4)), 8);
    store<u32>(out, load<u32>(words + 4 * <usize>load<u16>(order, 6)), 12);
  }
}

/** Gathers bytes, and widens them to words. */
export function gatherBytes(out: usize, bytes: usize, order: usize, n: u32): void {
  for (const end = out + 4 * n; out < end; out += 16, order += 8) {
    store<u32>(out, load<u8>(bytes + load<u16>(order)));
    store<u32>(out, load<u8>(bytes + load<u16>(order, 2)), 4);
    store<u32>(out, load<u8>(bytes + load<u16>(order, 4)), 8);
    store<u32>(out, load<u8>(bytes + load<u16>(order, 6)), 12);
  }
}

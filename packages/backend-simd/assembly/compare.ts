// Looks at every one of n words, whatever it finds on the way. n is a multiple of four.

/** Whether all the words, as unsigned numbers, are below a bound. */
export function allBelow(words: usize, bound: u32, n: u32): bool {
  let largest = i32x4.splat(0);
  for (const end = words + 4 * n; words < end; words += 16) {
    largest = i32x4.max_u(largest, v128.load(words));
  }
  return i32x4.all_true(i32x4.lt_u(largest, i32x4.splat(bound)));
}

/** Whether two runs of words are equal. */
export function allEqual(a: usize, b: usize, n: u32): bool {
  let differences = i32x4.splat(0);
  for (const end = a + 4 * n; a < end; a += 16, b += 16) {
    differences = v128.or(differences, v128.xor(v128.load(a), v128.load(b)));
  }
  return !v128.any_true(differences);
}

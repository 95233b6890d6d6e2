import { pack, packedBytes, unpack } from '#rlwe';
import { checkLength } from 'pepsi-psi/backend';

/** The bytes of a residue in OpenFHE's archives. */
export const WORD_BYTES = 8;

/**
 * The wire format: polynomials one after the other, each as one *run* of N bit-packed residues for
 * each prime in turn. It has no header to lie in.
 */
export class Residues {
  /** The bytes of one run. All primes have the same width. */
  readonly runBytes: number;

  constructor(
    readonly degree: number,
    readonly primes: readonly bigint[],
  ) {
    this.runBytes = packedBytes(degree, primes.slice(0, 1));
  }

  /**
   * Refuses anything but this many polynomials at this level, with every residue below its prime.
   *
   * @throws {@link PepsiError} `MALFORMED_MESSAGE`.
   */
  check(wire: Uint8Array, polynomials: number, level: number, what: string): void {
    checkLength(wire, polynomials * level * this.runBytes, what);
    for (let run = 0; run < polynomials * level; run++) this.read(wire, run, level);
  }

  /** One run, as an archive holds it. */
  read(wire: Uint8Array, run: number, level: number): Uint8Array {
    const packed = wire.subarray(run * this.runBytes, (run + 1) * this.runBytes);
    return new Uint8Array(unpack(packed, this.degree, [this.primes[run % level]]).buffer);
  }

  /** Stores one run that is given as an archive holds it. */
  write(wire: Uint8Array, run: number, level: number, words: Uint8Array): void {
    const aligned = new Uint32Array(new Uint8Array(words).buffer);
    wire.set(pack(aligned, [this.primes[run % level]]), run * this.runBytes);
  }
}

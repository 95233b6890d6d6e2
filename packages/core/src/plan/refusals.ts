import { PepsiError } from 'pepsi-psi/backend';
import type { Problem } from './problem.js';

/** Errors that rule out one candidate. Any other is the caller's mistake, and ends the search. */
const RULES_OUT: readonly string[] = ['UNSUPPORTED', 'UNSAFE_PARAMETERS'];

/** Why the candidates of one search were ruled out. */
export class Refusals {
  private readonly errors: PepsiError[] = [];

  /** What `make` gives, or nothing if it rules its candidate out. */
  attempt<T>(make: () => readonly T[]): readonly T[] {
    try {
      return make();
    } catch (error) {
      if (!(error instanceof PepsiError) || !RULES_OUT.includes(error.code)) throw error;
      this.errors.push(error);
      return [];
    }
  }

  /** An unsafe pin if there is one, and among those left the reason given most often. */
  mostTelling(): PepsiError {
    const unsafe = this.errors.filter(({ code }) => code === 'UNSAFE_PARAMETERS');
    const pool = unsafe.length > 0 ? unsafe : this.errors;
    const frequency = (error: PepsiError): number =>
      pool.filter(({ message }) => message === error.message).length;
    return pool.reduce((leader, error) => (frequency(error) > frequency(leader) ? error : leader));
  }

  /** The error for a search that found nothing. */
  noPlan({ fn, backend }: Problem): PepsiError {
    const { code, message } = this.mostTelling();
    return new PepsiError(
      code,
      `No plan for ${fn.name} on the ${backend.name} backend. ${message}`,
    );
  }
}

/** What became of each check. Names have the form `group: property`. */
export interface ConformanceReport {
  /** The checks that held. */
  readonly passed: readonly string[];
  /** The checks of something that the backend does not claim to have. */
  readonly skipped: readonly {
    /** The check's name. */
    readonly check: string;
    /** What the backend lacks. */
    readonly reason: string;
  }[];
  /** The checks that did not hold, each with what was thrown. */
  readonly failed: readonly {
    /** The check's name. */
    readonly check: string;
    /** What it threw. */
    readonly error: unknown;
  }[];
}

/** A backend broke the contract. The message has a line for each failed check. */
export class ConformanceError extends Error {
  /** Always `'ConformanceError'`. */
  override readonly name = 'ConformanceError';
  /** The outcome of every check. */
  readonly report: ConformanceReport;

  /** @param backend - The backend's name. */
  constructor(backend: string, report: ConformanceReport) {
    const { failed, passed } = report;
    const lines = failed.map(({ check, error }) => `\n- ${check}: ${describeError(error)}`);
    const total = failed.length + passed.length;
    super(`The ${backend} backend failed ${failed.length} of ${total} checks:${lines.join('')}`, {
      cause: failed.at(0)?.error,
    });
    this.report = report;
  }
}

/** One line on anything thrown. WebAssembly libraries throw bare numbers and strings. */
export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : `threw ${String(error)}`;
}

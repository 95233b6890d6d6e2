import { PepsiError } from 'pepsi-psi/backend';

/** How far a long step has come. */
export interface Progress {
  /** Batches evaluated, or ciphertexts encrypted. */
  readonly done: number;
  /** How many there are. */
  readonly total: number;
}

/** Lets a caller watch and stop a long step. */
export interface RunOptions {
  /** Stops the step between two batches. It then rejects with the code `ABORTED`. */
  readonly signal?: AbortSignal;
  /** Called from time to time, and last with `done` equal to `total`. */
  readonly onProgress?: (progress: Progress) => void;
}

/** @throws {@link PepsiError} `ABORTED` if the signal has fired. */
export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal?.aborted) {
    throw new PepsiError('ABORTED', 'The query was aborted.', { cause: signal.reason });
  }
}

const SLICE_MILLISECONDS = 50;

/**
 * Makes a function to await between units of work. It reports progress, lets the event loop run now
 * and then, and throws once the signal has fired.
 */
export function pacer(total: number, { signal, onProgress }: RunOptions): () => Promise<void> {
  let done = 0;
  let lastPause = performance.now();
  return async () => {
    done++;
    onProgress?.({ done, total });
    if (performance.now() - lastPause > SLICE_MILLISECONDS) {
      await new Promise((resolve) => setTimeout(resolve));
      lastPause = performance.now();
    }
    checkSignal(signal);
  };
}

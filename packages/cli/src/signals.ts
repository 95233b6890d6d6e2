const SIGNALS = ['SIGINT', 'SIGTERM'];

/** Waits to be told to stop. A second signal meets no handler, and so ends the process. */
export function firstSignal(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of SIGNALS) process.off(signal, stop);
      resolve();
    };
    for (const signal of SIGNALS) process.on(signal, stop);
  });
}

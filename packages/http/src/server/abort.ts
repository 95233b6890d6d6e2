/** Waits for work that cannot be stopped, or rejects with the signal's reason and lets it go on. */
export function unlessAborted<T>(pending: Promise<T>, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal!.reason as Error);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    void pending.then(resolve, reject).then(() => signal?.removeEventListener('abort', abort));
  });
}

/**
 * Makes a step that never rejects safe to ask for at any rate. Runs do not overlap, and each call
 * resolves after a run that began later than the call.
 */
export function coalesce(step: () => Promise<void>): () => Promise<void> {
  let running = Promise.resolve();
  let next: Promise<void> | undefined;
  return () =>
    (next ??= running.then(() => {
      next = undefined;
      return (running = step());
    }));
}

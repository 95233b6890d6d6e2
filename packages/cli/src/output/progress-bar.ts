import type { Progress } from 'pepsi-psi/core';

/** Runs a step with a progress bar on standard error, which is drawn only on a terminal. */
export async function withProgressBar<T>(
  label: string,
  step: (onProgress: (progress: Progress) => void) => Promise<T>,
): Promise<T> {
  if (!process.stderr.isTTY) return step(() => {});
  const { SingleBar } = await import('cli-progress');
  const bar = new SingleBar({
    format: `${label} [{bar}] {percentage}%  {value}/{total}  {duration_formatted}`,
    stream: process.stderr,
    clearOnComplete: true,
    linewrap: true,
  });
  let started = false;
  try {
    return await step(({ done, total }) => {
      if (!started) bar.start(total, done);
      started = true;
      bar.update(done);
    });
  } finally {
    bar.stop();
  }
}

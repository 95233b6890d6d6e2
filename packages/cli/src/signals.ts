import { once } from 'node:events';
import './first-process.js';

const SIGNALS = ['SIGINT', 'SIGTERM'];

/** How long a start that was stopped gets to tidy up, and how long a thread may outlive the end. */
const START_GRACE_MILLISECONDS = 3000;
const END_GRACE_MILLISECONDS = 200;

/** A service that runs until it is closed. */
export interface Closable {
  close(): Promise<void>;
}

/**
 * Starts a service, and closes it at the first signal, even one that comes during the start. A second
 * signal meets no handler of ours, and so ends the process.
 */
export async function untilStopped(
  start: (signal: AbortSignal) => Promise<Closable>,
): Promise<void> {
  const controller = new AbortController();
  const { signal } = controller;
  const stopped = once(signal, 'abort');
  const exitAfter = (delay: number): NodeJS.Timeout =>
    setTimeout(() => process.exit(), delay).unref();
  let isStarting = true;
  let impatience: NodeJS.Timeout | undefined;
  const stop = (): void => {
    for (const name of SIGNALS) process.off(name, stop);
    controller.abort();
    if (isStarting) impatience = exitAfter(START_GRACE_MILLISECONDS);
  };
  for (const name of SIGNALS) process.on(name, stop);
  try {
    const service = await start(signal);
    isStarting = false;
    clearTimeout(impatience);
    await stopped;
    await service.close();
  } catch (error) {
    if (!(isStarting && signal.aborted)) throw error;
  } finally {
    // A thread that is hashing a set cannot be told to stop.
    exitAfter(END_GRACE_MILLISECONDS);
  }
}

/** Runs work that must tidy up if it is interrupted. The signal then ends the process as usual. */
export async function interruptibly<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const interrupt = (name: string): void => controller.abort(name);
  for (const name of SIGNALS) process.once(name, interrupt);
  try {
    return await work(controller.signal);
  } finally {
    for (const name of SIGNALS) process.off(name, interrupt);
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason as string);
  }
}

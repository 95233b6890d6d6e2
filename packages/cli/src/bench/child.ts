// The process in which one case runs, so that its peak memory and its compiled code are its own.
import { PepsiError, type ErrorCode, type Progress } from 'pepsi-psi/core';
import { measure, type Case, type Figures } from './measure.js';

/** What the process tells its parent. */
export type Report =
  | { readonly progress: Progress }
  | { readonly figures: Figures }
  | { readonly code: ErrorCode; readonly message: string };

const send = (report: Report): Promise<unknown> =>
  new Promise((resolve) => process.send!(report, resolve));

// A parent that is gone, or done, has no use for the rest.
process.on('disconnect', () => process.exit());

try {
  const row = JSON.parse(process.argv[2]) as Case;
  await send({ figures: await measure(row, (progress) => void send({ progress })) });
} catch (error) {
  if (!(error instanceof PepsiError)) throw error;
  await send({ code: error.code, message: error.message });
}
process.disconnect();

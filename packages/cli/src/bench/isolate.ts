import { fork } from 'node:child_process';
import { once } from 'node:events';
import { PepsiError, type Progress } from 'pepsi-psi/core';
import type { Report } from './child.js';
import type { Case, Figures } from './measure.js';

/** A case with its figures, or with the reason why it cannot run here. */
export type Row = Case & (Figures | { readonly skipped: string });

/** Measures a case in a process of its own. */
export async function measureApart(
  row: Case,
  onProgress: (progress: Progress) => void,
): Promise<Row> {
  const env = { ...process.env, ...(row.kernel && { PEPSI_KERNEL: row.kernel }) };
  const child = fork(new URL('./child.js', import.meta.url), [JSON.stringify(row)], { env });
  let last: Report | undefined;
  child.on('message', (report: Report) => {
    last = report;
    if ('progress' in report) onProgress(report.progress);
  });
  await once(child, 'close');
  if (last === undefined || 'progress' in last) {
    throw new PepsiError('UNAVAILABLE', `The benchmark of ${row.backend} died.`);
  }
  if ('figures' in last) return { ...row, ...last.figures };
  if (last.code === 'UNSUPPORTED' || last.code === 'BACKEND_UNAVAILABLE') {
    return { ...row, skipped: last.message };
  }
  throw new PepsiError(last.code, last.message);
}

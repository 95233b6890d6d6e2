import { pacer } from '../progress.js';
import { Evaluation } from './evaluation.js';
import type { Executor } from './executor.js';
import { openSite, restSite } from './site.js';

/** Does all the work on the calling thread, pausing now and then for the event loop. */
export const inline: Executor = {
  name: 'inline',
  async open({ protocol, set, memory }) {
    let site = await openSite(protocol, set, memory);
    const everything = { start: 0, end: site.table.batchCount };
    site.table.hold(everything);
    return {
      async run(task, options) {
        const evaluation = await Evaluation.begin(site, task);
        try {
          await evaluation.fold(everything, pacer(everything.end, options));
          return await evaluation.finish();
        } finally {
          evaluation.dispose();
        }
      },
      async rest(keep) {
        site = await restSite(site, memory, keep);
      },
      async close() {
        site.cache?.dispose();
      },
    };
  },
};

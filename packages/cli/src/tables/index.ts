/** Reads tables and lists of ids as people save them, and writes CSV that is safe to open. */
export { readClientSet, type ClientTable } from './client.js';
export type { ClientTableFlags, ServerTableFlags } from './flags.js';
export type { IdFormat } from './id-rules.js';
export { addClientTableOptions, addServerTableOptions } from './options.js';
export type { Warn } from './problems.js';
export { readServerSet, storeServerSet } from './server.js';
export { csvCell, csvRow } from './write.js';

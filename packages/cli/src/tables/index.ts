/** Reads tables and lists of ids as people save them. */
export { applyChanges, type ChangeFlags } from './changes.js';
export { readClientSet, type ClientTable } from './client.js';
export type { ClientTableFlags, ServerTableFlags } from './flags.js';
export { readServerSet, storeServerSet } from './server.js';

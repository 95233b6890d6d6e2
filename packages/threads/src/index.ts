/**
 * Spreads a server's work over the cores of one machine. Node only.
 *
 * @module pepsi-psi/threads
 */
export { threads, type ThreadOptions } from './threads.js';

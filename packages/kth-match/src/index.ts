/**
 * The k-th match: the client learns one id of the intersection, and the server does not learn k.
 *
 * @module pepsi-psi/kth-match
 */
export { kthMatch, type KthMatchInput } from './kth-match.js';

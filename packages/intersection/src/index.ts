/**
 * Private set intersection itself: the client learns which of its ids the server holds.
 *
 * @module pepsi-psi/intersection
 */
export { intersection } from './intersection.js';

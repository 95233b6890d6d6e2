/**
 * Labelled set intersection: the client learns which of its ids the server holds, and their labels.
 *
 * @module pepsi-psi/labels
 */
export { labels, type LabelledId } from './labels.js';

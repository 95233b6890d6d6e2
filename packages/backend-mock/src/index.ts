/**
 * A backend for tests that computes on cleartext and keeps the rules of a real one.
 *
 * **It is not encryption**, and a server takes it only with `allowInsecureBackend`.
 *
 * @module pepsi-psi/backend-mock
 */
export { createMock, mock, type MockBackend } from './mock.js';
export type { MockOptions } from './options.js';

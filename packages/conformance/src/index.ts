/**
 * The checks that any backend must pass, as one call that needs no test runner.
 *
 * They see a backend from outside, so they show that it is correct, not that it is secure: its
 * parameters, its randomness and the width of its flooding noise need tests of their own.
 *
 * @module pepsi-psi/conformance
 */
export { checkBackend, type ConformanceOptions } from './check-backend.js';
export { ConformanceError, type ConformanceReport } from './report.js';

/**
 * Property tests of a circuit function against its definition in the clear. Start at
 * {@link checkFunction}. It needs Node, and works in any test runner or none.
 *
 * @module pepsi-psi/testing
 */
export { checkFunction } from './check-function.js';
export type { Case, Match, Row } from './cases.js';
export type { Column, FunctionCheck } from './options.js';

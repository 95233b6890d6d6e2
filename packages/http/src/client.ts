/**
 * Queries a server over HTTP. It uses only `fetch`, so it runs in Node, a page or a Web Worker.
 *
 * @module pepsi-psi/http/client
 */
export { BudgetError } from './client/budgets.js';
export { connect } from './client/connect.js';
export type { Answer, ConnectOptions, Connection, TypedConnection } from './client/connect.js';
export type { Balance, Balances, Budgets } from './clients/budget.js';

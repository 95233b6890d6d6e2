/**
 * Serves a set over HTTP. Node only; the other side is `pepsi-psi/http/client`.
 *
 * Without a clients file or `authorize` it keeps no budget: whoever may ask once may ask again,
 * within the rate limit.
 *
 * @module pepsi-psi/http
 */
export type { Balance, Balances, Budgets } from './clients/budget.js';
export { addClient, listClients, removeClient, rotateToken, setBudgets } from './clients/manage.js';
export type { BudgetChanges, ClientBalances } from './clients/manage.js';
export type { LogEntry } from './server/log.js';
export { createRoutes, type Routes } from './server/mount.js';
export type {
  AllowedFunction,
  Authorize,
  HttpRequest,
  Identity,
  Limits,
  ResultSource,
  RoutesOptions,
  ServeOptions,
  SetSource,
  Tls,
} from './server/options.js';
export { serve, type HttpServer } from './server/serve.js';

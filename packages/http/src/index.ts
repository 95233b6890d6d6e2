/**
 * Serves a set over HTTP. Node only; the other side is `pepsi-psi/http/client`.
 *
 * It has no accounts and keeps no privacy budget: whoever may ask once may ask again, within the
 * rate limit.
 *
 * @module pepsi-psi/http
 */
export type { LogEntry } from './server/log.js';
export type { AllowedFunction, Limits, ServeOptions, SetSource, Tls } from './server/options.js';
export { serve, type HttpServer } from './server/serve.js';

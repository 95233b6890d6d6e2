/**
 * Spreads a server's work over many machines, through BullMQ and Redis. Node only.
 *
 * Redis and the workers are part of the server: they see unmasked sums and the seeds of the masks.
 * One Redis server is supported; Redis Cluster and Sentinel are not.
 *
 * @module pepsi-psi/cluster
 */
export { cluster } from './coordinator/cluster.js';
export type { ClusterOptions, RedisOptions, ClusterWorkerOptions } from './options.js';
export { startWorker, type ClusterWorker } from './worker/worker.js';

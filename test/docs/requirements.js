// The optional things that a block can need.
import { spawnSync } from 'node:child_process';
import { tfhe } from 'pepsi-psi/backend-tfhe';

const CHECKS = {
  redis: () => spawnSync('redis-server', ['--version']).error && 'redis-server is not on PATH',
  openfhe: () => !process.env.PEPSI_OPENFHE && 'PEPSI_OPENFHE names no build of openfhe-wasm',
  tfhe: async () => (await tfhe.status()).missing,
};

/** Why the first need that is not met is not, or `undefined`. */
export async function missing(needs) {
  for (const need of needs) {
    if (!(need in CHECKS)) throw new Error(`A block cannot need "${need}".`);
    const reason = await CHECKS[need]();
    if (reason) return reason;
  }
}

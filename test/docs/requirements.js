// The optional things that a block can use.
import { spawnSync } from 'node:child_process';
import { tfhe } from 'pepsi-psi/backend-tfhe';
import { availableKernels } from '../../dist/backend-simd/src/kernel-choice.js';

/** How code shows that it uses each, and why that is not there. */
const OPTIONAL = [
  [
    /redis:\/\//,
    () => spawnSync('redis-server', ['--version']).error && 'redis-server is not on PATH',
  ],
  [
    /(--backend \S*|backend: |packages\/backend-)openfhe/,
    () => !process.env.PEPSI_OPENFHE && 'PEPSI_OPENFHE names no build of openfhe-wasm',
  ],
  [/(--backend \S*|backend: )tfhe/, async () => (await tfhe.status()).missing],
  [
    /--kernel \S*avx512/,
    async () => !(await availableKernels()).includes('avx512') && 'there is no kernel for AVX-512',
  ],
];

/** Why this code cannot run here, or `undefined`. */
export async function missingFor(code) {
  for (const [use, whyNot] of OPTIONAL) {
    const reason = use.test(code) && (await whyNot());
    if (reason) return reason;
  }
}

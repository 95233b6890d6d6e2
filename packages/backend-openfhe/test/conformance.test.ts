import { openfhe } from 'pepsi-psi/backend-openfhe';
import { checkBackend } from 'pepsi-psi/conformance';
import { expect } from 'vitest';
import { withOpenFhe } from './support.js';

for (const scheme of ['bfv', 'bgv']) {
  withOpenFhe(`${scheme} passes the conformance suite`, async () => {
    const { passed } = await checkBackend(openfhe, { pins: { scheme }, runs: 5 });
    expect(passed).toEqual(
      expect.arrayContaining(['operations: rotate', 'programs: flooded', 'refusals: a wrong key']),
    );
  });
}

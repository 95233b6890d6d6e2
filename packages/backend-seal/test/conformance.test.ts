import { seal } from 'pepsi-psi/backend-seal';
import { checkBackend } from 'pepsi-psi/conformance';
import { expect, test } from 'vitest';
import { sealLiteral } from '#seal';

test.for([
  ['BGV', seal, { scheme: 'bgv' }],
  ['BFV', seal, { scheme: 'bfv' }],
  ['the literal baseline', sealLiteral, {}],
])('%s conforms', { tags: 'long' }, async ([, backend, pins]) => {
  const { passed, skipped } = await checkBackend(backend, { pins, runs: 2 });
  expect(passed).not.toEqual([]);
  const lacking =
    backend === seal
      ? /lookup|createCache|dotProducts|Interpolator/
      : /lookup|addScalar|Deferred|dotProduct|Interpolator/;
  for (const { reason } of skipped) expect(reason).toMatch(lacking);
});

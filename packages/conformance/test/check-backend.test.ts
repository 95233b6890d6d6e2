import { createMock, mock } from 'pepsi-psi/backend-mock';
import { checkBackend } from 'pepsi-psi/conformance';
import { describe, expect, it } from 'vitest';

const likeTfhe = {
  slots: 1,
  plaintextModulus: 16,
  capabilities: { multiply: false, rotate: false, lookup: true, flood: false },
};

describe('checkBackend', () => {
  it.each([
    ['the default', {}],
    ['one row', { slots: 64, rows: 1 }],
    ['two slots', { slots: 2 }],
    ['depth 1', { slots: 16, maxDepth: 1 }],
    ['no rotations or flooding', { slots: 16, capabilities: { rotate: false, flood: false } }],
    ['every capability', { slots: 16, plaintextModulus: 17, capabilities: { lookup: true } }],
    ['one slot and lookup', likeTfhe],
  ])('passes a mock with %s', async (_, options) => {
    const { passed, failed } = await checkBackend(createMock(options), { runs: 25 });
    expect(failed).toEqual([]);
    expect(passed).toContain('programs: random');
  });

  it('names what it skips, and why', async () => {
    const { passed, skipped } = await checkBackend(createMock(likeTfhe));
    expect(passed).toContain('operations: lookup');
    expect(skipped).toContainEqual({
      check: 'operations: multiply',
      reason: 'needs the multiply capability',
    });
  });

  it('makes one set of keys for a scheme without packing', async () => {
    const inner = createMock(likeTfhe);
    let generated = 0;
    await checkBackend({
      ...inner,
      createKeyHolder(configuration, secret) {
        if (secret === undefined) generated++;
        return inner.createKeyHolder(configuration, secret);
      },
    });
    expect(generated).toBe(1);
  });

  it('repeats its programs for a seed, and runs more when asked', async () => {
    const counts = async (options) => {
      const backend = createMock({ slots: 4 });
      await checkBackend(backend, options);
      return backend.counts;
    };
    const first = await counts({ seed: 5 });
    expect(await counts({ seed: 5 })).toEqual(first);
    expect(await counts({ seed: 6 })).not.toEqual(first);
    expect((await counts({ seed: 5, runs: 11 })).finalize).toBe(first.finalize + 2);
  });

  it.each([{ run: 1 }, { runs: 0 }, { seed: 0.5 }])('refuses the options %o', async (options) => {
    await expect(checkBackend(mock, options)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
  });

  it('gives the missing step for an absent library', async () => {
    const status = async () => ({ library: 'x', schemes: ['x'], missing: 'Build it.' });
    await expect(checkBackend({ ...mock, status })).rejects.toMatchObject({
      code: 'BACKEND_UNAVAILABLE',
      message: 'Build it.',
    });
  });
});

import { defineConfig } from 'vitest/config';

// These tests install from the registry, and so are no part of `npm test`.
export default defineConfig({
  test: {
    include: ['test/package/*.test.ts'],
    testTimeout: 900_000,
    hookTimeout: 900_000,
    reporters: 'verbose',
  },
});

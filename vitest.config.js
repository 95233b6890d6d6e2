import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path) => fileURLToPath(new URL(`./packages/${path}`, import.meta.url));
const shared = {
  testTimeout: 120_000,
  hookTimeout: 120_000,
  setupFiles: ['test/setup.js'],
  tags: [{ name: 'long', description: 'Left to npm run test:long: npm test has five minutes.' }],
};

const alias = [
  { find: 'pepsi-psi/http/client', replacement: source('http/src/client.ts') },
  { find: 'pepsi-psi/oprf/client', replacement: source('oprf/src/client.ts') },
  { find: /^pepsi-psi\/(.*)$/, replacement: source('$1/src/index.ts') },
  { find: '#backend', replacement: source('backend/src/internal.ts') },
  { find: '#rlwe', replacement: source('rlwe/src/index.ts') },
  { find: '#spelling', replacement: source('spelling/src/index.ts') },
  { find: '#sets', replacement: source('sets/src/index.ts') },
  { find: '#core', replacement: source('core/src/internal.ts') },
  { find: '#store', replacement: source('store/src/internal.ts') },
  { find: '#ids', replacement: source('ids/src/internal.ts') },
  { find: '#tables', replacement: source('tables/src/internal.ts') },
  { find: '#fetch', replacement: source('http/src/client/node-fetch.ts') },
  { find: '#threads', replacement: source('threads/src/internal.ts') },
  { find: '#seal', replacement: source('backend-seal/src/internal.ts') },
];

/** Unit tests share their processes, which spares loading and warming up, except those that use `vi`. */
const patching = readdirSync(source('')).flatMap((name) => {
  const folder = source(`${name}/test`);
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter(
      (file) =>
        file.endsWith('.test.ts') && /\bvi\./.test(readFileSync(`${folder}/${file}`, 'utf8')),
    )
    .map((file) => `packages/${name}/test/${file}`);
});

export default defineConfig({
  test: {
    // The default leaves one core idle, which on a small machine is half of them.
    maxWorkers: availableParallelism(),
    reporters: ['./test/reporter.js'],
    projects: [
      // A package's own tests run on its source, with no build.
      {
        test: {
          name: 'unit',
          include: ['packages/*/test/**/*.test.ts'],
          exclude: patching,
          isolate: false,
          ...shared,
        },
        resolve: { alias },
      },
      { test: { name: 'apart', include: patching, ...shared }, resolve: { alias } },
      {
        // Tests that start threads or processes run on the built package, as users do.
        test: {
          name: 'built',
          include: ['test/**/*.test.ts', 'examples/**/*.test.js'],
          exclude: ['test/package/**', '**/node_modules/**'],
          server: { deps: { external: [/\/dist\//] } },
          ...shared,
        },
      },
    ],
  },
});

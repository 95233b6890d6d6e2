import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import noCycle from './scripts/eslint-no-cycle.js';

const protocols = ['intersection', 'labels', 'circuits', 'kth-match'];
const services = ['threads', 'store', 'oprf', 'cluster', 'http'];
const inputs = ['ids', '#ids', 'tables', '#tables'];
const backends = ['mock', 'seal', 'simd', 'openfhe', 'tfhe'].map((name) => `backend-${name}`);

/** What each package may import from the others. A `#` name is an entry that users cannot reach. */
const below = {
  backend: [],
  rlwe: ['backend', '#backend'],
  'backend-mock': ['backend', '#backend'],
  'backend-seal': ['backend', '#backend', '#rlwe'],
  'backend-simd': ['backend', '#backend', '#rlwe', '#seal'],
  'backend-rlwe': ['backend', '#backend', '#rlwe', '#seal'],
  'backend-openfhe': ['backend', '#backend', '#rlwe'],
  'backend-tfhe': ['backend', '#backend'],
  conformance: ['backend', '#backend', 'backend-mock'],
  spelling: ['backend'],
  sets: ['backend', '#backend', '#spelling'],
  core: ['backend', '#backend', '#spelling', '#sets'],
  ...Object.fromEntries(protocols.map((name) => [name, ['core', '#core']])),
  testing: ['backend', '#backend', 'backend-mock', 'core', '#core'],
  threads: ['backend', 'core', '#core'],
  ids: ['core', '#spelling'],
  tables: ['core', 'ids', '#ids'],
  store: ['core', '#core', 'ids', '#ids'],
  oprf: ['#backend', 'core', '#core', 'store', '#store', '#threads'],
  cluster: ['backend', 'core', '#core', 'store', '#threads'],
  http: ['backend', 'core', '#core', '#store', '#threads', '#fetch', 'oprf', 'oprf/client'],
  cli: [
    'backend',
    'core',
    '#core',
    '#store',
    '#threads',
    '#seal',
    'http/client',
    'oprf/client',
    ...inputs,
    ...backends,
    ...protocols,
    ...services,
  ],
};

/** These run in a browser unchanged. */
const portable = [
  'backend',
  'rlwe',
  'backend-mock',
  'backend-simd',
  'backend-rlwe',
  'spelling',
  'sets',
  'core',
  'ids',
  ...protocols,
];

/** The folders of core. Each may import those before it, and the files beside them may import none. */
const core = [
  'function',
  'hashing',
  'circuit',
  'messages',
  'plan',
  'constant-weight',
  'interpolation',
  'planner',
  'compose',
  'client',
  'server',
];

function coreRule(files, later, ignores = []) {
  const regex = `^\\.\\.?/(${later.join('|')})/`;
  const upward = { regex, message: `In core, imports go one way: ${core.join(' ← ')}.` };
  return { ...layerRule(['core', below.core], [upward]), files: [files], ignores };
}

function layerRule([name, allowed], more = []) {
  const specifiers = allowed.map((part) => (part.startsWith('#') ? part : `pepsi-psi/${part}`));
  const patterns = [
    ...more,
    {
      regex: `^(?!(${specifiers.join('|')})$)(pepsi-psi|#)`,
      message: `Imports point down only: ${name} may use ${allowed.join(', ') || 'nothing'}.`,
    },
    { regex: '^\\.\\./.*/src/', message: 'Import another package by its name.' },
  ];
  if (portable.includes(name)) {
    patterns.push({ regex: '^node:', message: `${name} must run in a browser.` });
  }
  if (!name.startsWith('backend-')) {
    patterns.push({
      regex: '^(node-seal|(node-)?tfhe)',
      message: 'Only a backend names a library.',
    });
  }
  return {
    files: [`packages/${name}/src/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['**/dist/', 'site/', '**/target/', '**/*.generated.ts'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      curly: ['error', 'multi-line'],
      eqeqeq: 'error',
      'no-restricted-properties': [
        'error',
        {
          object: 'Math',
          property: 'random',
          message: 'Use a cryptographic or a seeded generator.',
        },
      ],
    },
  },
  {
    files: ['packages/*/src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: './tsconfig.json' } },
    plugins: { local: { rules: { 'no-cycle': noCycle } } },
    rules: {
      'local/no-cycle': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // An async method that throws gives a rejection, which is what its callers are promised.
      '@typescript-eslint/require-await': 'off',
    },
  },
  Object.entries(below).map((entry) => layerRule(entry)),
  coreRule('packages/core/src/*.ts', core, ['**/index.ts', '**/internal.ts']),
  core
    .slice(0, -1)
    .map((folder, at) => coreRule(`packages/core/src/${folder}/**`, core.slice(at + 1))),
);

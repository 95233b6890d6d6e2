// Writes the report of each public entry point, and of the command, to api/. With --check,
// compares them instead.
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { commandReport } from './command-report.js';
import { entryPoints, manifest } from './manifest.js';

const check = process.argv.includes('--check');
const drafts = mkdtempSync(join(tmpdir(), 'pepsi-api-'));
const reportName = ({ name }) => `${name.replace('/', '-')}.api.md`;
const silent = { default: { logLevel: 'none', addToApiReportFile: false } };

// Seen through node_modules, one entry point's types are imports in another's report, not copies.
const installed = join(drafts, 'node_modules', manifest.name);
mkdirSync(join(drafts, 'node_modules'));
symlinkSync(resolve('.'), installed, 'junction');
const compilerOptions = {
  module: 'nodenext',
  target: 'es2023',
  skipLibCheck: true,
  preserveSymlinks: true,
  paths: Object.fromEntries(
    entryPoints.map(({ specifier, types }) => [specifier, [join(installed, types)]]),
  ),
};

const configs = entryPoints.map((entry) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(entry.types),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions,
          files: [entry.types],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: reportName(entry),
        reportFolder: resolve('api'),
        reportTempFolder: drafts,
        // A type that a signature names is part of the API, exported or not.
        includeForgottenExports: true,
      },
      // Comments are TypeDoc's to check.
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  }),
);
const compilerState = CompilerState.create(configs[0], {
  additionalEntryPoints: entryPoints.map(({ types }) => resolve(types)),
});

mkdirSync('api', { recursive: true });
const options = { compilerState, localBuild: !check, printApiReportDiff: check, messageCallback };
let current = configs.map((config) => Extractor.invoke(config, options).succeeded).every(Boolean);
rmSync(drafts, { recursive: true });

const COMMAND = 'command.api.md';
const commands = await commandReport();
if (!check) writeFileSync(join('api', COMMAND), commands);
current &&= readFileSync(join('api', COMMAND), 'utf8') === commands;

for (const name of readdirSync('api')) {
  if ([...entryPoints.map(reportName), COMMAND].includes(name)) continue;
  console.error(`api/${name} has no entry point.`);
  if (check) current = false;
  else rmSync(join('api', name));
}

if (!current) {
  console.error('The public API differs from api/. If that is meant, run `npm run api`.');
  process.exitCode = 1;
}

function messageCallback(message) {
  message.handled = message.messageId === 'console-preamble';
}

// Compiles the TypeScript into dist/, and leaves nothing there whose source is gone.
// Arguments go to tsc.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

// Pruned, not emptied, so that tsc compiles only what has changed.
function prune(folder) {
  for (const name of readdirSync(join('dist', folder))) {
    const path = join(folder, name);
    const source = join('packages', path.replace(/\.(js|d\.ts)$/, '.ts'));
    if (path === '.tsbuildinfo') continue;
    if (!existsSync(source)) rmSync(join('dist', path), { recursive: true });
    else if (statSync(source).isDirectory()) prune(path);
  }
}

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const { status } = spawnSync(process.execPath, [tsc, ...process.argv.slice(2)], {
  stdio: 'inherit',
});
if (status !== 0) process.exit(status ?? 1);
prune('.');
chmodSync('dist/cli/src/main.js', 0o755);

// npm runs this after an install in a clone, and before it packs. The compilers are development
// dependencies, so under --omit=dev there may be none.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

if (['typescript', 'assemblyscript'].every((name) => existsSync(`node_modules/${name}`))) {
  // The output is the same without the type check, in half the time.
  execSync('npm run build -- --noCheck', { stdio: 'inherit' });
} else if (
  existsSync('dist/cli/src/main.js') &&
  !/^(pack|publish)$/.test(process.env.npm_command)
) {
  console.warn('The compilers are not installed, so the build in dist/ is kept as it is.');
} else {
  console.error(
    'pepsi-psi must be built, and its compilers are development dependencies, which were left out.\n' +
      'Run "npm ci --include=dev && npm prune --omit=dev" instead.',
  );
  process.exitCode = 1;
}

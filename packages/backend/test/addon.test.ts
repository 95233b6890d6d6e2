import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { requireAddon } from '../src/addon.js';

/** A `cargo` whose library is a module that names its sources, as the Rust does. */
const CARGO = `#!/bin/sh
echo "exports.SOURCES = '$PEPSI_SOURCES';" > built.so
echo '{"reason":"compiler-artifact","target":{"name":"pepsi_oprf"},"filenames":["built.so"]}'
`;

it.skipIf(process.platform === 'win32').each(['src/lib.rs', 'src/new.rs', 'Cargo.toml'])(
  'takes an addon as it was built, and refuses it once %s has changed (needs a shell)',
  (changed) => {
    const root = fs.mkdtempSync(join(tmpdir(), 'pepsi-addon-'));
    onTestFinished(() => fs.rmSync(root, { recursive: true }));
    const [script, crate] = ['scripts/build-addon.js', 'packages/oprf/native'];
    for (const name of ['Cargo.toml', 'build.rs', 'src']) {
      fs.cpSync(join(crate, name), join(root, crate, name), { recursive: true });
    }
    fs.cpSync(script, join(root, 'scripts/build.mjs'));
    fs.writeFileSync(join(root, 'cargo'), CARGO, { mode: 0o755 });
    const env = { PATH: root + delimiter + process.env.PATH };
    spawnSync(process.execPath, ['scripts/build.mjs', 'oprf'], { cwd: root, env });
    const addon = join(root, crate, 'addon.cjs');
    fs.renameSync(join(root, crate, 'pepsi-oprf.node'), addon);

    const load = () => requireAddon(createRequire(import.meta.url), addon);
    expect(load().SOURCES).toMatch(/^[\da-f]{64}$/);
    fs.appendFileSync(join(root, crate, changed), '\n');
    expect(load).toThrow('other sources');
  },
);

// Compiles the kernel and embeds it in a module, so that no bundler has to find a .wasm file.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const folder = new URL('assembly/', import.meta.url);
const target = new URL('src/kernel.generated.ts', import.meta.url);
// --debug only keeps the functions' names, for profiles.
const options = '-O3 --enable simd --runtime stub --noAssert --use abort= --debug'.split(' ');

const hash = createHash('sha256').update(options.join());
for (const name of readdirSync(folder).sort()) hash.update(readFileSync(new URL(name, folder)));
const heading = `// Built by build.js from sources with SHA-256 ${hash.digest('hex')}.\n`;

if (!existsSync(target) || !readFileSync(target, 'utf8').startsWith(heading)) {
  const { default: asc } = await import('assemblyscript/asc');
  const entry = fileURLToPath(new URL('index.ts', folder));
  let binary;
  const { error, stderr } = await asc.main([entry, ...options, '--outFile', 'kernel.wasm'], {
    writeFile: (_, contents) => void (binary = contents),
  });
  if (error) throw new Error(stderr.toString());
  const base64 = Buffer.from(binary).toString('base64');
  writeFileSync(target, `${heading}export const KERNEL: string = '${base64}';\n`);
}

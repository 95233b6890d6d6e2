// Contact discovery inside a web application. It builds the page, and serves it on this machine.
// Run: node examples/browser/main.js [PORT]
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'csv-parse/sync';
import { build } from 'vite';
import { createApp } from './app.js';

const root = fileURLToPath(new URL('.', import.meta.url));
// A real application keeps its ledger for good. This one starts afresh each time.
const folder = mkdtempSync(join(tmpdir(), 'pepsi-demo-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
const site = join(folder, 'site');
await build({ root, logLevel: 'error', build: { outDir: site } });

const rows = parse(readFileSync(join(root, 'members.csv')), { columns: true });
const { app, close } = await createApp({
  members: rows.map(({ phone, name }) => ({ id: phone, label: name })),
  passwords: { ann: 'heron', bo: 'otter' },
  site,
  ledger: join(folder, 'ledger'),
});
const server = app.listen(Number(process.argv[2] ?? 5173), '127.0.0.1');
await once(server, 'listening');
console.log(`Open http://127.0.0.1:${server.address().port}, and log in as ann with heron.`);

await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
await close();
server.close().closeAllConnections();

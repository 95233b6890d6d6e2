// Times what users wait for: from a file to a server's first answer, and then a client's whole query over
// HTTP on loopback. Each result is checked. Messages and memory are measured too.
//
//   node scripts/time-wait.js [--items 1048576] [--ids 1024] [--function intersection] [--rounds 7]
//                             [--oprf] [--update] [--peer COMMAND] [-- OPTIONS OF SERVE]
//
// --peer names a command that asks another program's warm server. It runs in every round, so that both
// see the same machine. --update also replaces 1,000 ids while queries go on. PEPSI_KERNEL chooses a kernel.
import { deepStrictEqual } from 'node:assert';
import { exec, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { simd } from 'pepsi-psi/backend-simd';
import { cardinality } from 'pepsi-psi/circuits';
import { connect } from 'pepsi-psi/http/client';
import { intersection } from 'pepsi-psi/intersection';
import { labels } from 'pepsi-psi/labels';

const text = (value) => ({ type: 'string', default: value });
const { values, positionals: serveOptions } = parseArgs({
  options: {
    items: text('1048576'),
    ids: text('1024'),
    function: text('intersection'),
    rounds: text('7'),
    oprf: { type: 'boolean' },
    update: { type: 'boolean' },
    peer: { type: 'string' },
  },
  allowPositionals: true,
});
const [size, clientSize, rounds] = [values.items, values.ids, values.rounds].map(Number);
const fn = { intersection, labels, cardinality }[values.function];
const main = fileURLToPath(new URL('../dist/cli/src/main.js', import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), 'pepsi-time-wait-'));
const pepsi = (line) => promisify(execFile)(process.execPath, [main, ...line.split(' ')], { cwd });

const idOf = (number) => `user-${number}@example.org`;
const labelOf = (number) => String(number).padStart(32, 'x');
const columns = `--key id${fn === labels ? ' --label name' : ''}`;
const firstAsked = size - Math.ceil(clientSize / 2);
const asked = Array.from({ length: clientSize }, (_, at) => firstAsked + at);

function writeTable(name, first, count) {
  appendFileSync(join(cwd, name), fn === labels ? 'id,name\n' : 'id\n');
  const rowOf = (number) => `${idOf(number)}${fn === labels ? `,${labelOf(number)}` : ''}\n`;
  for (let done = 0; done < count; done += 2 ** 16) {
    const length = Math.min(2 ** 16, count - done);
    appendFileSync(
      join(cwd, name),
      Array.from({ length }, (_, at) => rowOf(first + done + at)).join(''),
    );
  }
}

/** The right result while the set's last item is `end` − 1. */
function expected(end) {
  const matches = asked.filter((number) => number < end);
  if (fn === cardinality) return matches.length;
  return matches.map((n) => (fn === labels ? { id: idOf(n), label: labelOf(n) } : idOf(n)));
}

let moved = 0;
async function countingFetch(url, request) {
  const response = await fetch(url, request);
  const received = await response.clone().arrayBuffer();
  moved += (request.body?.length ?? 0) + received.byteLength;
  return response;
}

async function ask(url, more) {
  const connection = await connect(url, { backend: simd, function: fn, ...more });
  const { result, serverSeconds } = await connection.query(asked.map(idOf));
  const readable = ({ id, label }) => ({ id, label: new TextDecoder().decode(label) });
  return { result: fn === labels ? result.map(readable) : result, serverSeconds };
}

async function secondsOf(action) {
  const start = performance.now();
  await action();
  return (performance.now() - start) / 1000;
}

function report(name, all) {
  const sorted = all.toSorted((a, b) => a - b).map((seconds) => seconds.toFixed(2));
  const range = all.length > 1 ? ` (${sorted[0]} to ${sorted.at(-1)})` : '';
  console.log(`${name}: ${sorted[all.length >> 1]} s${range}`);
}

async function timeQueries(url) {
  const times = { 'a running client': [], 'of which the server': [], 'pepsi query': [] };
  for (let round = 0; round < rounds; round++) {
    const query = async () => {
      const { result, serverSeconds } = await ask(url);
      deepStrictEqual(result, expected(size));
      times['of which the server'].push(serverSeconds);
    };
    const command = async () => {
      const { stdout } = await pepsi(
        `query ${url} --function ${fn.name} --client asked.csv --key id --json`,
      );
      deepStrictEqual(JSON.parse(stdout).result, expected(size));
    };
    times['a running client'].push(await secondsOf(query));
    times['pepsi query'].push(await secondsOf(command));
    if (values.peer) {
      (times['the peer'] ??= []).push(await secondsOf(() => promisify(exec)(values.peer)));
    }
  }
  for (const [name, all] of Object.entries(times)) report(name, all);
}

async function timeUpdate(url) {
  writeTable('added.csv', size, 1000);
  writeTable('removed.csv', 0, 1000);
  report('pepsi update', [
    await secondsOf(() => pepsi(`update set --add added.csv --remove removed.csv ${columns}`)),
  ]);
  const [before, after] = [size, size + 1000].map((end) => JSON.stringify(expected(end)));
  const waits = [];
  for (let answer = before; answer === before;) {
    waits.push(await secondsOf(async () => (answer = JSON.stringify((await ask(url)).result))));
    if (answer !== before) deepStrictEqual(answer, after);
  }
  report('then, until an answer is new', [waits.reduce((a, b) => a + b)]);
  report('a query meanwhile', waits);
}

let server;
try {
  writeTable('items.csv', 0, size);
  writeTable('asked.csv', firstAsked, clientSize);
  const prepare = `prepare --server items.csv ${columns} --out set${values.oprf ? ' --oprf' : ''}`;
  report('pepsi prepare', [await secondsOf(() => pepsi(prepare))]);

  let url;
  async function start() {
    const line = `serve set --allow ${fn.name} --client-size ${clientSize} --port 0 --json`;
    const stdio = ['ignore', 'pipe', 'ignore'];
    server = spawn(process.execPath, [main, ...line.split(' '), ...serveOptions], { cwd, stdio });
    const [first] = await Promise.race([once(server.stdout, 'data'), once(server, 'exit')]);
    ({ url } = JSON.parse(first));
    deepStrictEqual((await ask(url, { fetch: countingFetch })).result, expected(size));
  }
  report('pepsi serve, until its first answer', [await secondsOf(start)]);
  console.log(`all messages: ${(moved / 1e6).toFixed(2)} MB`);

  await ask(url);
  await timeQueries(url);
  const status = `/proc/${server.pid}/status`;
  if (existsSync(status)) {
    const [, kibibytes] = /VmHWM:\s+(\d+)/.exec(readFileSync(status, 'utf8'));
    console.log(`the server's peak memory: ${((1024 * kibibytes) / 1e9).toFixed(2)} GB`);
  }
  if (values.update) await timeUpdate(url);
} finally {
  server?.kill();
  rmSync(cwd, { recursive: true });
}

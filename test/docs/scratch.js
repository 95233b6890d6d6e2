// The folder in which one page's blocks run, and the processes that they start.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Ports } from './ports.js';

/** Whether the process group still has a member to take the signal. */
function signalGroup(group, signal) {
  try {
    return process.kill(-group, signal);
  } catch (error) {
    if (error.code === 'ESRCH') return false;
    throw error;
  }
}

/** Made on first use, so that a page that is skipped costs nothing. */
export class Scratch {
  #root;
  #folder;
  #env;
  #ports = new Ports();
  #started = 0;
  #groups = new Set();
  #redisPorts = new Set();

  async #open() {
    this.#root = fs.mkdtempSync(join(tmpdir(), 'pepsi-docs-'));
    this.#folder = join(this.#root, 'page');
    const modules = join(this.#folder, 'node_modules');
    fs.mkdirSync(join(modules, '.bin'), { recursive: true });
    fs.symlinkSync(resolve('.'), join(modules, 'pepsi-psi'));
    for (const name of ['fast-check', 'fastify']) {
      fs.symlinkSync(resolve('node_modules', name), join(modules, name));
    }
    fs.symlinkSync(resolve('test/docs/pepsi.sh'), join(modules, '.bin/pepsi'));
    fs.cpSync('examples', join(this.#folder, 'examples'), { recursive: true });
    for (const samples of ['examples/data', 'test/docs/samples']) {
      fs.cpSync(samples, this.#folder, { recursive: true });
    }
    this.#write('package.json', '{ "type": "module" }');
    const { PATH, HOME, PEPSI_OPENFHE } = process.env;
    this.#env = {
      HOME,
      PATH: join(modules, '.bin') + delimiter + PATH,
      ...(PEPSI_OPENFHE && { PEPSI_OPENFHE: resolve(PEPSI_OPENFHE) }),
      DOCS_CHECKOUT: resolve('.'),
      DOCS_COMMAND: resolve('dist/cli/src/main.js'),
      DOCS_PORT: await this.#ports.for('8470'),
      DOCS_STATE: this.#root,
      // npx must find the local command, and never fetch one.
      npm_config_offline: 'true',
      npm_config_yes: 'false',
    };
  }

  #write(name, text) {
    const path = join(this.#folder, name);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, text);
  }

  /** Runs until the process ends or its output is `ready`. What it leaves running lives on. */
  async #start(command, args, ready) {
    const number = this.#started++;
    const logs = ['out', 'err'].map((name) => join(this.#root, `${number}.${name}`));
    const files = logs.map((path) => fs.openSync(path, 'w'));
    const options = { cwd: this.#folder, env: this.#env, detached: true };
    const child = spawn(command, args, { ...options, stdio: ['ignore', ...files] });
    files.forEach((file) => fs.closeSync(file));
    await once(child, 'spawn');
    this.#groups.add(child.pid);

    const read = (path) => this.#ports.restore(fs.readFileSync(path, 'utf8'));
    const status = () => child.exitCode ?? child.signalCode;
    while (status() === null && !ready?.test(read(logs[0]))) await setTimeout(25);
    if (!signalGroup(child.pid, 0)) this.#groups.delete(child.pid);
    return { status: status() ?? 0, stdout: read(logs[0]), stderr: read(logs[1]) };
  }

  async #startRedis(code) {
    for (const [address] of code.matchAll(/redis:\/\/[^\s/]*:\d+/g)) {
      const { port } = new URL(address);
      if (this.#redisPorts.has(port)) continue;
      this.#redisPorts.add(port);
      const args = ['--bind', '127.0.0.1', '--port', port, '--save', ''];
      const { status, stdout } = await this.#start('redis-server', args, /Ready to accept/);
      if (status !== 0) throw new Error(`Redis did not start.\n${stdout}`);
    }
  }

  #runShell(code) {
    const script = code
      // The page's path to OpenFHE is an example, and the machine's own is real.
      .replace(/^export PEPSI_OPENFHE=.*/gm, '')
      .replace(/^.*npx vitest .*/gm, '(cd "$DOCS_CHECKOUT" && $&)')
      .replace(/(pepsi (?:serve|worker)\b(?:.*\\\n)*[^#\n]*?) &$/gm, '$1');
    return this.#start('bash', ['-e', '-o', 'pipefail', '-c', script]);
  }

  async #runProgram(name, code, typeCheck) {
    const compiled = name.replace(/\.ts$/, '.js');
    if (name !== compiled) {
      const { compile } = await import('./compile.js');
      compile(join(this.#folder, name), { typeCheck });
    }
    return this.#start(process.execPath, [compiled]);
  }

  /** Runs a step, and gives its exit status and output. */
  async run(step, { typeCheck }) {
    if (!this.#root) await this.#open();
    const code = await this.#ports.confine(step.code);
    await this.#startRedis(code);
    if (step.kind === 'shell') return this.#runShell(code);
    const name = step.file ?? `line-${step.line}.${step.language}`;
    this.#write(name, code);
    return this.#runProgram(name, code, typeCheck);
  }

  /** Ends what the page started, and removes the folder. */
  close() {
    for (const group of this.#groups) signalGroup(group, 'SIGKILL');
    if (this.#root) fs.rmSync(this.#root, { recursive: true, maxRetries: 5 });
  }
}

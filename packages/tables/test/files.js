// Writing files and reading them back, for the tests of the readers.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { readRecords, readRows } from 'pepsi-psi/tables';

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

/** Gives a function that writes a file, or a folder for an object of files, until the tests end. */
export function scratch() {
  const directory = mkdtempSync(join(tmpdir(), 'pepsi-formats-'));
  afterAll(() => rmSync(directory, { recursive: true }));
  return function write(name, content) {
    const path = join(directory, name);
    rmSync(path, { recursive: true, force: true });
    mkdirSync(dirname(path), { recursive: true });
    if (typeof content === 'string' || content instanceof Uint8Array) writeFileSync(path, content);
    else for (const [part, text] of Object.entries(content)) write(join(name, part), text);
    return path;
  };
}

export async function read(path, options = {}) {
  const [rows, warnings] = [[], []];
  const onWarning = (warning) => warnings.push(warning);
  await readRecords(path, { ...options, onWarning }, ({ id, labels, values }) => {
    rows.push([id, ...labels, ...values]);
  });
  return { rows, warnings };
}

export async function cellsOf(path, options = {}) {
  const rows = [];
  for await (const { cells } of readRows(path, { onWarning() {}, ...options })) rows.push(cells);
  return rows;
}

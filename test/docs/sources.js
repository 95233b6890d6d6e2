// The Markdown that users read: the manual's pages, and the examples in the source's comments.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const filesIn = (folder, ending, options) =>
  readdirSync(folder, options)
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

const read = (name) => ({ name, text: readFileSync(name, 'utf8').replaceAll('\r\n', '\n') });

export function guides() {
  const folders = ['.', 'docs', 'examples/attribution', 'examples/breached-passwords'];
  return folders.flatMap((folder) => filesIn(folder, '.md')).map(read);
}

/** Each source file with all but its doc comments blanked, so that lines keep their numbers. */
export function referenceExamples() {
  return readdirSync('packages')
    .flatMap((part) => filesIn(join('packages', part, 'src'), '.ts', { recursive: true }))
    .map(read)
    .map(({ name, text }) => ({ name, text: text.replace(/^(?: *\* ?(.*)|.*)$/gm, '$1') }));
}

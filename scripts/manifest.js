// What package.json makes public. Every check of the public surface starts from this list.
import { readFileSync } from 'node:fs';

/** The contents of package.json. */
export const manifest = JSON.parse(readFileSync(new URL('../package.json', import.meta.url)));

/** Each subpath export: its name (`http/client`), what users import, and its declarations. */
export const entryPoints = Object.entries(manifest.exports)
  // The bare name is `core` again.
  .filter(([subpath, target]) => subpath !== '.' && target.types)
  .map(([subpath, { types }]) => {
    const name = subpath.slice('./'.length);
    return { name, specifier: `${manifest.name}/${name}`, types };
  });

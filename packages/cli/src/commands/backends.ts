import { Command } from 'commander';
import { BACKEND_NAMES, loadBackend } from '../catalog/backends.js';
import { formatTable } from '../output/format.js';

async function backends(others: string[], flags: { readonly json?: boolean }): Promise<void> {
  const rows = [];
  for (const given of [...BACKEND_NAMES, ...others]) {
    const backend = await loadBackend(given);
    const { name, securityBits, capabilities } = backend;
    const status = await backend.status();
    rows.push({ name, ...status, securityBits, capabilities, ready: status.missing === undefined });
  }
  if (flags.json) {
    console.log(JSON.stringify({ backends: rows }));
    return;
  }
  const cells = rows.map(({ name, library, schemes, securityBits, capabilities, ready }) => [
    name,
    library,
    schemes.join(', '),
    securityBits > 0 ? `${securityBits} bits` : 'none',
    Object.entries(capabilities)
      .flatMap(([capability, has]) => (has ? [capability] : []))
      .join(', '),
    ready ? 'yes' : 'no',
  ]);
  console.log(
    formatTable([['backend', 'library', 'schemes', 'security', 'capabilities', 'ready'], ...cells]),
  );
  for (const { name, missing, advice } of rows) {
    if (missing ?? advice) console.log(`\n${name}: ${missing ?? `It can be faster. ${advice}`}`);
  }
}

/** `pepsi backends`: what each backend is, and whether it can run here. */
export function backendsCommand(): Command {
  return new Command('backends')
    .description('list the backends, and what any of them still needs')
    .argument('[module...]', 'paths of your own backends, to list as well')
    .option('--json', 'print one JSON object')
    .action(backends);
}

import { Command } from 'commander';
import { PepsiError } from 'pepsi-psi/core';
import { markDone } from '../exit-status.js';
import { addOprfWorkOptions, type OprfWorkFlags } from '../flags/oprf.js';
import { repeated } from '../flags/parsers.js';
import { addItemOptions } from '../flags/tables.js';
import { counted } from '../output/format.js';
import { warnOnStderr } from '../output/warn.js';
import { updaterFor } from '../parties/oprf-server.js';
import { applyChanges, type ChangeFlags } from '../tables/changes.js';

interface UpdateFlags extends ChangeFlags, OprfWorkFlags {
  readonly json?: boolean;
}

async function update(path: string, flags: UpdateFlags): Promise<void> {
  const { add, remove, duplicates, labelBytes } = flags;
  if (add === undefined && remove === undefined && labelBytes === undefined) {
    throw new PepsiError('INVALID_OPTION', 'Nothing to do: pass --add, --remove or --label-bytes.');
  }
  const updateItems = updaterFor(flags);
  const result = await updateItems(path, (editor) => applyChanges(editor, flags, warnOnStderr), {
    duplicates,
    labelBytes,
    normalize: false,
  });
  markDone();
  if (result.absent > 0) {
    warnOnStderr(`${path} did not have ${counted(result.absent, 'id')} to remove.`);
  }
  const present = result.repeated > 0 ? `, ${result.repeated} already there` : '';
  console.log(
    flags.json
      ? JSON.stringify({ path, ...result })
      : `Updated ${path}: ${result.added} added${present}, ${result.removed} removed, ` +
          `${counted(result.size, 'id')} in all.`,
  );
}

/** `pepsi update`: changes a stored set, all or nothing. */
export function updateCommand(): Command {
  const command = new Command('update')
    .description('add items to a stored set, or remove some')
    .argument('<set>', 'a set made by "pepsi prepare"')
    .option('--add <file>', 'items to add; repeatable', repeated)
    .option('--remove <file>', 'ids to remove, before any are added; repeatable', repeated)
    .option('--json', 'print one JSON object');
  return addOprfWorkOptions(addItemOptions(command)).action(update);
}

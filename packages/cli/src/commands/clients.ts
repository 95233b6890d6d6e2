import { Command } from 'commander';
import { PepsiError } from 'pepsi-psi/core';
import type { Budgets, ClientBalances } from 'pepsi-psi/http';
import { once } from '../flags/parsers.js';
import { withRedisPassword } from '../flags/redis.js';
import { csvRow } from '../output/csv.js';

type BudgetFlags = { readonly [Name in keyof Budgets]?: string };

interface OutputFlags {
  readonly json?: boolean;
}

// Imported on demand, so that the other commands do not wait for the HTTP library to load.
const library = (): Promise<typeof import('pepsi-psi/http')> => import('pepsi-psi/http');

/** The budgets that the flags give, with a value in place of `unlimited`. */
function budgetsOf<T>(
  { queries, ids, epsilon }: BudgetFlags,
  unlimited: T,
): Partial<Record<keyof Budgets, string | T>> {
  const given = Object.entries({ queries, ids, epsilon }).filter(([, text]) => text !== undefined);
  return Object.fromEntries(
    given.map(([key, text]) => [key, text === 'unlimited' ? unlimited : text]),
  );
}

function showToken(name: string, token: string, { json }: OutputFlags): void {
  console.log(json ? JSON.stringify({ name, token }) : token);
  console.error(`Give this token to ${name}. Only its hash is kept, so it cannot be shown again.`);
}

async function add(file: string, name: string, flags: BudgetFlags & OutputFlags): Promise<void> {
  const { addClient } = await library();
  showToken(name, await addClient(file, name, budgetsOf(flags, undefined)), flags);
}

async function set(file: string, name: string, flags: BudgetFlags): Promise<void> {
  const changes = budgetsOf(flags, null);
  if (Object.keys(changes).length === 0) {
    throw new PepsiError('INVALID_OPTION', 'Give --queries, --ids or --epsilon.');
  }
  await (await library()).setBudgets(file, name, changes);
}

async function rotate(file: string, name: string, flags: OutputFlags): Promise<void> {
  showToken(name, await (await library()).rotateToken(file, name), flags);
}

async function remove(file: string, name: string): Promise<void> {
  await (await library()).removeClient(file, name);
}

async function list(file: string, flags: OutputFlags & { ledger?: string }): Promise<void> {
  const clients = await (
    await library()
  ).listClients(file, flags.ledger && withRedisPassword(flags.ledger));
  const table = ['name,budget,limit,spent,left,renews', ...clients.flatMap(rowsOf).map(csvRow)];
  console.log(flags.json ? JSON.stringify({ clients }) : table.join('\n'));
}

function rowsOf({ name, budgets }: ClientBalances): string[][] {
  const rows = Object.entries(budgets).map(([budget, { limit, spent, left, renewsAt }]) => [
    name,
    budget,
    limit,
    spent,
    left,
    renewsAt ?? 'never',
  ]);
  return rows.length > 0 ? rows : [[name, '', 'unlimited', '', '', '']];
}

function addBudgetOptions(command: Command): Command {
  return command
    .optionsGroup('Budgets, each as 100, as 100/hour, /day, /week or /month, or as unlimited:')
    .option('--queries <budget>', 'queries', once)
    .option('--ids <budget>', "ids evaluated; a plain query counts its plan's client size", once)
    .option('--epsilon <budget>', 'the sum of ε; it rules out functions that have none', once);
}

/** `pepsi clients`: keeps the file that `pepsi serve --clients` reads. */
export function clientsCommand(): Command {
  const clients = new Command('clients')
    .description('keep the named clients of a server, and their budgets')
    .exitOverride();
  const onFile = (name: string, description: string): Command =>
    clients.command(name).description(description).argument('<file>', 'the clients file');
  const onClient = (name: string, description: string): Command =>
    onFile(name, description).argument('<name>', "the client's name");
  const json = ['--json', 'print one JSON object'] as const;

  addBudgetOptions(
    onClient('add', 'add a client, and print its token once').option(...json),
  ).action(add);
  addBudgetOptions(onClient('set', "change a client's budgets")).action(set);
  onClient('rotate', "replace a client's token, and print the new one once")
    .option(...json)
    .action(rotate);
  onClient('remove', 'remove a client').action(remove);
  onFile('list', 'show what each client has spent and has left')
    .option('--ledger <file>', 'as given to pepsi serve', once)
    .option(...json)
    .action(list);
  return clients;
}

import { randomBytes } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { checkKeys, PepsiError } from 'pepsi-psi/core';
import * as v from 'valibot';
import { validate } from '#core';
import { replaceFile } from '#store';
import { isRedisUrl } from './books.js';
import { budgetEntries, RESOURCES, type Balances, type Budgets } from './budget.js';
import { encodeClients, hashToken, ledgerPathOf, nameSchema, readClients } from './clients-file.js';
import type { NamedClient } from './clients-file.js';
import { readLedger } from './ledger-format.js';
import { RedisLedger } from './redis-ledger.js';
import { balancesOf, usageNow, type Usage } from './usage.js';

/** Changes to a client's budgets. One that is left out stays, and `null` lifts one. */
export type BudgetChanges = { readonly [Name in keyof Budgets]?: Budgets[Name] | null };

/** A client, as {@link listClients} shows it. */
export interface ClientBalances {
  /** Its name. */
  readonly name: string;
  /** Where its budgets stand. */
  readonly budgets: Balances;
}

const WAIT_SECONDS = 30;
const budgetsSchema = v.strictObject(budgetEntries);

/**
 * Adds a client to a clients file, which is made if there is none. A running server takes it up.
 *
 * @example
 * ```ts
 * import { addClient, listClients } from 'pepsi-psi/http';
 *
 * const token = await addClient('clients.json', 'ann', { queries: '100/day', epsilon: 2.5 });
 * console.log(token.length); // 70
 * console.log((await listClients('clients.json'))[0].budgets.epsilon?.left); // 2.5
 * ```
 * @returns Its token. The file keeps only a hash, so the token cannot be shown again.
 * @throws {@link PepsiError} `INVALID_OPTION` for a bad budget, or a name that is bad or taken;
 * `INVALID_INPUT` if the file is not a clients file.
 */
export async function addClient(
  path: string,
  name: string,
  budgets: Budgets = {},
): Promise<string> {
  validate(nameSchema, name, "the client's name");
  validate(budgetsSchema, budgets, 'the budgets');
  const token = newToken();
  await replaceFile(path, WAIT_SECONDS, async (draft) => {
    const isNew = !statSync(path, { throwIfNoEntry: false })?.size;
    const clients = isNew ? [] : await readClients(path);
    if (clients.some((client) => client.name === name)) {
      throw new PepsiError('INVALID_OPTION', `${path} already has a client named ${name}.`);
    }
    const added = { name, tokenSha256: hashToken(token), ...budgets };
    await draft.writeFile(encodeClients([...clients, added]));
  });
  return token;
}

/**
 * Changes a client's budgets. What it has spent still counts.
 *
 * @throws {@link PepsiError} `INVALID_OPTION` for a bad budget or an unknown name; `INVALID_INPUT`.
 */
export async function setBudgets(
  path: string,
  name: string,
  changes: BudgetChanges,
): Promise<void> {
  checkKeys(changes, RESOURCES, 'the budgets');
  const given = Object.entries<unknown>(changes).filter(([, limit]) => limit !== undefined);
  const changed = Object.fromEntries(given.map(([key, limit]) => [key, limit ?? undefined]));
  validate(budgetsSchema, changed, 'the budgets');
  await replaceClient(path, name, (client) => [{ ...client, ...changed }]);
}

/**
 * Gives a client a new token, and voids its old one.
 *
 * @throws {@link PepsiError} `INVALID_OPTION` for an unknown name; `INVALID_INPUT`.
 */
export async function rotateToken(path: string, name: string): Promise<string> {
  const token = newToken();
  await replaceClient(path, name, (client) => [{ ...client, tokenSha256: hashToken(token) }]);
  return token;
}

/**
 * Removes a client. The ledger keeps what it has spent, in case its name is added again.
 *
 * @throws {@link PepsiError} `INVALID_OPTION` for an unknown name; `INVALID_INPUT`.
 */
export async function removeClient(path: string, name: string): Promise<void> {
  await replaceClient(path, name, () => []);
}

/**
 * The clients of a file, with what they have spent. It may be called while a server runs.
 *
 * @param ledger - The server's option of that name, if it was given one.
 * @throws {@link PepsiError} `INVALID_INPUT` if either file is damaged.
 */
export async function listClients(path: string, ledger?: string): Promise<ClientBalances[]> {
  const clients = await readClients(path);
  const wasServed = ledger !== undefined || existsSync(ledgerPathOf(path));
  const usages = wasServed ? await usagesOf(clients, ledger ?? ledgerPathOf(path)) : undefined;
  return clients.map((client) => ({
    name: client.name,
    budgets: balancesOf(client, usageNow(usages?.get(client.name))),
  }));
}

async function usagesOf(
  clients: readonly NamedClient[],
  ledger: string,
): Promise<ReadonlyMap<string, Usage | undefined>> {
  if (!isRedisUrl(ledger)) return readLedger(ledger);
  const books = await RedisLedger.open(ledger);
  try {
    const usages = new Map<string, Usage | undefined>();
    for (const { name } of clients) usages.set(name, await books.usageOf(name));
    return usages;
  } finally {
    await books.close();
  }
}

/** The prefix keeps a token from being taken for a hash, and lets scanners find a leaked one. */
const newToken = (): string => `pepsi_${randomBytes(32).toString('hex')}`;

async function replaceClient(
  path: string,
  name: string,
  by: (client: NamedClient) => NamedClient[],
): Promise<void> {
  validate(nameSchema, name, "the client's name");
  await replaceFile(path, WAIT_SECONDS, async (draft) => {
    const clients = await readClients(path);
    const at = clients.findIndex((client) => client.name === name);
    if (at < 0) throw new PepsiError('INVALID_OPTION', `${path} has no client named ${name}.`);
    await draft.writeFile(encodeClients(clients.toSpliced(at, 1, ...by(clients[at]))));
  });
}

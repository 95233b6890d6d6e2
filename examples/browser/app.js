// The application: its own login, its own pages, and the library's routes under /psi.
import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import cookieSession from 'cookie-session';
import express from 'express';
import { simd } from 'pepsi-psi/backend-simd';
import { createServerSet } from 'pepsi-psi/core';
import { createRoutes } from 'pepsi-psi/http';
import { createIdFormat } from 'pepsi-psi/ids';
import { labels } from 'pepsi-psi/labels';
import { createOprfKey, sealSet } from 'pepsi-psi/oprf';
import { threads } from 'pepsi-psi/threads';

/**
 * @param members - Each has a phone number as its `id`, and a user name as its `label`.
 * @param passwords - By user. A budget is worth only as much as an account is hard to get.
 * @param site - The folder of the built page.
 * @param ledger - Where spending is kept: a file, or a `redis://` URL.
 */
export async function createApp({ members, passwords, site, ledger, ids = '2000/day' }) {
  const format = createIdFormat({ normalize: 'phone', region: 'US' });
  // Behind the PRF, a client can look up only the numbers that its budget has paid for.
  const oprfKey = await createOprfKey();
  const routes = await createRoutes({
    backend: simd,
    set: await sealSet(createServerSet(members, format), oprfKey),
    oprfKey,
    allow: [labels],
    clientSize: [16, 400],
    minFormatVersion: 3,
    executor: threads(),
    ledger,
    authorize: ({ session }) => (session.user ? { name: session.user, budgets: { ids } } : null),
  });

  const salt = randomBytes(16);
  const hash = (password) => promisify(scrypt)(String(password), salt, 32);
  const hashes = new Map();
  for (const user in passwords) hashes.set(user, await hash(passwords[user]));

  const app = express();
  const secret = randomBytes(32).toString('hex');
  app.use(cookieSession({ secret, sameSite: 'strict' }), express.json());
  app.get('/session', (request, response) => response.json({ user: request.session.user ?? null }));
  app.post('/session', async (request, response) => {
    const { user, password } = request.body ?? {};
    const given = await hash(password);
    const isRight = hashes.has(user) && timingSafeEqual(hashes.get(user), given);
    request.session = isRight ? { user } : null;
    response.status(isRight ? 200 : 401).json({ user: isRight ? user : null });
  });
  app.delete('/session', (request, response) => {
    request.session = null;
    response.json({ user: null });
  });
  app.use('/psi', routes.handler);
  app.use(express.static(site));
  return { app, close: routes.close };
}

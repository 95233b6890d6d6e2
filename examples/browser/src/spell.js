import { normalizeEach } from 'pepsi-psi/ids';

/** Each text as the server's plan spells its ids, or null if it is no id of that kind. */
export async function spell(plan, texts) {
  return (await normalizeEach(plan, texts)).map(({ id }) => id ?? null);
}

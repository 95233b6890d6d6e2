import { $ } from './dom.js';

function show(user) {
  $('login').hidden = user !== null;
  $('app').hidden = $('account').hidden = user === null;
  $('user').textContent = user;
  if (user !== null) showBudget();
}

async function session(method, body) {
  const headers = { 'content-type': 'application/json' };
  const response = await fetch('session', { method, headers, body: JSON.stringify(body) });
  const { user } = await response.json();
  show(user);
  return user;
}

/** Shows the login form, unless there is a session. */
export const checkSession = () => session('GET');

/** Shows what the user has left. */
export async function showBudget() {
  const { budgets } = await (await fetch('psi/v1/budgets')).json();
  $('budget').textContent = budgets
    ? `${Number(budgets.ids.left).toLocaleString('en')} look-ups left`
    : '';
}

$('login').addEventListener('submit', async (event) => {
  event.preventDefault();
  const user = await session('POST', { user: $('name').value, password: $('password').value });
  $('refusal').hidden = user !== null;
});

// Loading the page again leaves nothing of this user's contacts on it.
$('logout').addEventListener('click', () => session('DELETE').then(() => location.reload()));

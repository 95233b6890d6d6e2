// Everything from the server or the address book is shown as text, never as HTML.
import { checkSession, showBudget } from './login.js';
import { Steps } from './steps.js';
import { Traffic } from './traffic.js';
import { $, element } from './dom.js';

const steps = new Steps();
const traffic = new Traffic();
let worker;

function readContacts() {
  const lines = $('contacts').value.split('\n');
  return lines
    .filter((line) => line.trim())
    .map((line) => {
      const comma = line.lastIndexOf(',');
      const number = line.slice(comma + 1).trim();
      return { name: line.slice(0, Math.max(0, comma)).trim() || number, number };
    });
}

function setStatus(text, state) {
  $('status').textContent = text;
  $('status').dataset.state = state;
  $('find').disabled = state === 'busy';
  $('cancel').hidden = state !== 'busy';
}

/** Ending the worker destroys the key, and hangs up on the server if a query is under way. */
function finish(text, state) {
  worker.onmessage = null;
  worker.terminate();
  steps.stop(state);
  setStatus(text, state);
  showBudget();
  // On a phone the result lies below the form.
  if ($('status').getBoundingClientRect().bottom > innerHeight / 2) $('outcome').scrollIntoView();
}

function showResult(contacts, { found, clientSize, securityBits }) {
  const rows = contacts.map(({ name, number }, at) => {
    const verdict = found[at] ? 'not a member' : 'not a phone number';
    const badges = found[at]?.map((label) => element('span', 'label', label)) ?? [];
    return element(
      'li',
      badges.length > 0 ? 'match' : 'miss',
      element('span', 'avatar', [...name][0] ?? '?'),
      element('span', 'who', name, element('small', '', number)),
      ...(badges.length > 0 ? badges : [element('span', 'verdict', verdict)]),
    );
  });
  const matches = rows.filter((row) => row.className === 'match');
  $('results').replaceChildren(...matches, ...rows.filter((row) => row.className === 'miss'));
  traffic.explain(clientSize, securityBits);
  finish(`Found ${matches.length} of ${contacts.length} ${traffic.cost}.`, 'done');
}

$('form').addEventListener('submit', (event) => {
  event.preventDefault();
  const contacts = readContacts();
  steps.reset();
  traffic.reset();
  $('results').replaceChildren();
  setStatus('Asking…', 'busy');

  const handlers = {
    step: ({ step }) => steps.begin(step),
    progress: ({ done, total }) => steps.advance(done / total),
    sent: (request) => traffic.sent(request),
    received: ({ bytes }) => traffic.received(bytes),
    result: (result) => showResult(contacts, result),
    error: ({ message }) => (finish(message, 'failed'), checkSession()),
  };
  worker = new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
  worker.onmessage = ({ data }) => handlers[data.type](data);
  worker.onerror = ({ message }) => finish(message ?? 'The worker could not start.', 'failed');
  worker.postMessage({
    url: new URL('psi', location).href,
    numbers: contacts.map(({ number }) => number),
  });
});

$('cancel').addEventListener('click', () => finish('Cancelled.', 'cancelled'));

checkSession();

// All of the cryptography runs here, so the page stays responsive. The secret key never leaves.
import { simd } from 'pepsi-psi/backend-simd';
import { BudgetError, connect } from 'pepsi-psi/http/client';
import { labels } from 'pepsi-psi/labels';
import { spell } from './spell.js';

const tell = (type, details) => postMessage({ type, ...details });

/** As `fetch`, which cannot say how far an upload has got. */
function upload(url, { method, headers, body, signal }) {
  return new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: 'blob' });
    request.upload.onprogress = ({ loaded, total }) => tell('progress', { done: loaded, total });
    request.upload.onload = () => tell('step', { step: 'wait' });
    request.onerror = request.onabort = () => reject(new TypeError('the upload broke off'));
    request.onload = () => {
      const lines = request.getAllResponseHeaders().matchAll(/^(.+?): (.*)$/gm);
      const fields = Array.from(lines, ([, name, value]) => [name, value]);
      resolve(new Response(request.response, { status: request.status, headers: fields }));
    };
    signal.addEventListener('abort', () => request.abort());
    request.open(method, url);
    for (const name in headers) request.setRequestHeader(name, headers[name]);
    request.send(body);
  });
}

/** The only way out to the server, so what the page shows is what was really sent. */
async function observedFetch(url, init) {
  const body = init.body && new Blob([init.body]);
  const route = url.pathname.split('/').at(-1);
  tell('sent', { method: init.method, path: url.pathname + url.search, body });
  if (route === 'query') tell('step', { step: 'upload' });
  const response = await (route === 'query' ? upload : fetch)(url, { ...init, body });
  tell('received', { bytes: Number(response.headers.get('content-length')) });
  const next = { oprf: 'encrypt', query: 'decrypt', result: 'decrypt' }[route];
  if (next && response.status === 200) tell('step', { step: next });
  return response;
}

async function discover({ url, numbers }) {
  tell('step', { step: 'plan' });
  const server = await connect(url, { backend: simd, function: labels, fetch: observedFetch });
  const ids = await spell(server.plan, numbers);

  tell('step', { step: 'blind' });
  const onProgress = (progress) => tell('progress', progress);
  const { result, plan } = await server.query(
    ids.filter((id) => id !== null),
    { onProgress },
  );

  const text = new TextDecoder();
  const labelsOf = (id) => result.filter((m) => m.id === id).map((m) => text.decode(m.label));
  tell('result', {
    found: ids.map((id) => (id === null ? null : labelsOf(id))),
    clientSize: plan.clientSize,
    securityBits: plan.securityBits,
  });
}

function explain(error) {
  if (!(error instanceof BudgetError)) return error.message;
  const renewal =
    error.renewsAt && ` You get more on ${new Date(error.renewsAt).toLocaleString('en')}.`;
  return `You have ${error.left} look-ups left, which is too few for this address book.${renewal ?? ''}`;
}

onmessage = ({ data }) =>
  discover(data).catch((error) => tell('error', { message: explain(error) }));

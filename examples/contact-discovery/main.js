// Contact discovery: a phone learns which of its contacts use a service, and their user names.
// The service learns nothing of the address book. It serves strangers, so its set is behind an
// oblivious PRF: even a phone that cheats learns only of the numbers that the service evaluated.
// Run: node examples/contact-discovery/main.js
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { simd } from 'pepsi-psi/backend-simd';
import { createServerSet } from 'pepsi-psi/core';
import { addClient, serve } from 'pepsi-psi/http';
import { connect } from 'pepsi-psi/http/client';
import { createIdFormat } from 'pepsi-psi/ids';
import { labels } from 'pepsi-psi/labels';
import { createOprfKey, sealSet } from 'pepsi-psi/oprf';

// The service. The numbers are from a range that is reserved for fiction.
const users = createServerSet(
  [
    { id: '+12025550143', label: '@heron' },
    { id: '+12025550178', label: '@otter' },
    { id: '+14155550102', label: '@lynx' },
  ],
  createIdFormat({ normalize: 'phone', region: 'US' }),
);
const oprfKey = await createOprfKey();
const set = await sealSet(users, oprfKey);
// Phone numbers can be guessed, so each client has a budget of ids. A real service keeps this folder.
const folder = mkdtempSync(join(tmpdir(), 'pepsi-contacts-'));
const clients = join(folder, 'clients.json');
const token = await addClient(clients, 'phone', { ids: '2000/day' });
const service = await serve({
  backend: simd,
  set,
  oprfKey,
  allow: [labels],
  clientSize: 500,
  clients,
  port: 0,
});

// The phone. Its numbers are normalized by the set's rules, and come back as it wrote them.
const addressBook = {
  '(202) 555-0143': 'Work',
  '202.555.0199': 'Dentist',
  '+1 415 555 0102': 'Home',
};
const connection = await connect(service.url, { backend: simd, function: labels, token });
const { result } = await connection.query(Object.keys(addressBook));
for (const { id, label } of result) {
  console.log(`${addressBook[id]} is ${new TextDecoder().decode(label)}`);
}

await service.close();
rmSync(folder, { recursive: true });

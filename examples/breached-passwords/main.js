// Breached passwords: a password manager learns which of its passwords are on a server's list.
// The server sees no password, nor a prefix of its hash. Its list is behind an oblivious PRF, so even
// a client that cheats can test only the passwords that the server evaluated for it.
// Run: node examples/breached-passwords/main.js
// README.md has the recipe for the public lists of breached passwords.
//
// The list is the most common passwords of Mark Burnett's public-domain release of ten million, as
// packaged by zxcvbn-ts (https://github.com/zxcvbn-ts/zxcvbn), which keeps them in lower case.
import { dictionary } from '@zxcvbn-ts/language-common';
import { simd } from 'pepsi-psi/backend-simd';
import { createServerSet } from 'pepsi-psi/core';
import { serve } from 'pepsi-psi/http';
import { connect } from 'pepsi-psi/http/client';
import { intersection } from 'pepsi-psi/intersection';
import { createOprfKey, sealSet } from 'pepsi-psi/oprf';
import { threads } from 'pepsi-psi/threads';

// The server. Nothing is normalized: another case or a space makes another password.
const oprfKey = await createOprfKey();
const set = await sealSet(createServerSet(dictionary['passwords-common']), oprfKey);
const allow = [intersection];
const executor = threads();
const server = await serve({
  backend: simd,
  set,
  oprfKey,
  allow,
  clientSize: 100,
  executor,
  port: 0,
});

// The password manager.
const vault = ['trustno1', 'Trustno1', 'trustno1 ', 'vK8#tq2-Lw9z', 'hunter2'];
const connection = await connect(server.url, { backend: simd, function: intersection });
const { result } = await connection.query(vault);
for (const password of vault) {
  console.log(`"${password}" is ${result.includes(password) ? 'on' : 'not on'} the list`);
}

await server.close();

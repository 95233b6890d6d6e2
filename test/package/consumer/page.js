import { simd } from 'pepsi-psi/backend-simd';
import { PepsiError } from 'pepsi-psi/core';
import { connect } from 'pepsi-psi/http/client';
import { intersection } from 'pepsi-psi/intersection';

const output = document.querySelector('output');
try {
  const server = await connect(location.origin, { backend: simd, function: intersection });
  output.value = (await server.query([8, 4, 3])).result.join();
} catch (error) {
  if (!(error instanceof PepsiError)) throw error;
  output.value = error.code;
}

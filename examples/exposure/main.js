// Exposure: a visitor learns whether they met at least three people who later fell ill, but not
// which, nor how many. The clinic learns nothing. Run: node examples/exposure/main.js
import { simd } from 'pepsi-psi/backend-simd';
import { threshold } from 'pepsi-psi/circuits';
import { createServerSet } from 'pepsi-psi/core';
import { serve } from 'pepsi-psi/http';
import { connect } from 'pepsi-psi/http/client';

// The clinic, with the made-up badge numbers of those who reported ill. It fixes the threshold.
const set = createServerSet([17, 204, 1311, 2048, 4090], { ids: 'uint32' });
const allow = [{ function: threshold, options: { atLeast: 3 } }];
const clinic = await serve({ backend: simd, set, allow, clientSize: 1000, port: 0 });

// The visitor, whose badge recorded the badges near it.
const met = [17, 88, 204, 950, 2048, 3001];
const connection = await connect(clinic.url, { backend: simd, function: threshold });
const { result, plan } = await connection.query(met);
console.log(`Met at least ${plan.options.atLeast} who fell ill: ${result ? 'yes' : 'no'}`);

await clinic.close();

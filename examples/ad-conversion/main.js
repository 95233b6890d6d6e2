// Ad conversion: an ad network learns what the people who saw a campaign spent at a shop, in total.
// It learns neither who bought nor how many did. Run: node examples/ad-conversion/main.js
import { simd } from 'pepsi-psi/backend-simd';
import { sum } from 'pepsi-psi/circuits';
import { createServerSet } from 'pepsi-psi/core';
import { serve } from 'pepsi-psi/http';
import { connect } from 'pepsi-psi/http/client';

// The shop, with made-up sales by loyalty card. A card's sales and refunds are added up.
const sales = [
  { id: 1001, value: '19.99' },
  { id: 1002, value: '250.00' },
  { id: 1001, value: '-5.00' },
  { id: 1003, value: '74.50' },
];
const set = createServerSet(sales, { ids: 'uint32', duplicates: 'add' });
// A network that may ask again and again can single out one card. dpSum blurs each answer.
const shop = await serve({ backend: simd, set, allow: [sum], clientSize: 1000, port: 0 });

// The ad network.
const sawTheCampaign = [1001, 1003, 1004, 1005];
const connection = await connect(shop.url, { backend: simd, function: sum });
const { result } = await connection.query(sawTheCampaign);
console.log(`Those who saw the campaign spent ${result.value}`);

await shop.close();

import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { build, preview } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { CASES, flagsOf } from '../../packages/ids/test/cases.js';
import { chromiumPath as executablePath } from '../../test/fixtures/loopback.js';
import { workspace } from '../../test/fixtures/parties.js';
import { createApp } from './app.js';

const root = fileURLToPath(new URL('.', import.meta.url));

test('finds contacts in Chromium', { tags: 'long', timeout: 300_000 }, async ({ skip }) => {
  skip(executablePath === undefined, 'there is no chromium on the PATH');
  const { path } = workspace();
  await build({ root, logLevel: 'error', build: { outDir: path('site') } });
  const { app, close } = await createApp({
    members: [
      { id: '+1 202 555 0143', label: '@amara.okafor' },
      { id: '+1 415 555 0102', label: '@lučka' },
      { id: '+1 503 555 0164', label: '<b>x</b>' },
    ],
    passwords: { ann: 'heron' },
    site: path('site'),
    ledger: path('ledger'),
    ids: '500/day',
  });
  const server = app.listen(0, '127.0.0.1');
  onTestFinished(() => close().then(() => server.close().closeAllConnections()));
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;

  const browser = await chromium.launch({ executablePath });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 390, height: 800 } });
  const [faults, requests] = [[], []];
  page.on('pageerror', (error) => faults.push(error));
  page.on('request', (request) => requests.push(`${request.method()} ${request.url()}`));
  const settled = (state) => page.waitForSelector(`#status[data-state=${state}]`, { timeout: 2e5 });
  const texts = (selector) => page.locator(selector).allTextContents();
  await page.goto(origin);

  await page.fill('#name', 'ann');
  await page.fill('#password', 'otter');
  await page.click('#enter');
  await page.waitForSelector('#refusal');
  expect((await page.request.get(`${origin}/psi/v1/functions`)).status()).toBe(401);
  await page.fill('#password', 'heron');
  await page.click('#enter');

  const codes = [305, 404, 617];
  const strangers = Array.from(
    { length: 293 },
    (_, at) => `${codes[at % 3]} 555 0${100 + Math.floor(at / 3)}`,
  );
  const contacts = [await page.inputValue('#contacts'), ...strangers, 'Voicemail, 123'];
  await page.fill('#contacts', contacts.join('\n'));
  await page.click('#find');
  const status = await (await settled('done')).textContent();
  expect(status).toMatch(/^Found 3 of 300 in [\d.]+ s, with [\d.]+ .B sent and [\d.]+ .B received/);
  const moved = Array.from(
    status.matchAll(/([\d.]+) (.)B/g),
    ([, size, unit]) => size * { k: 1e3, M: 1e6 }[unit],
  );
  expect(moved[0] + moved[1]).toBeLessThanOrEqual(2.5e6);
  expect(await page.locator('#steps [data-state=done]').count()).toBe(6);
  const { y, height } = await page.locator('.match').first().boundingBox();
  expect([y > 0, y + height < 800]).toEqual([true, true]);
  expect(await texts('.match .label')).toEqual(['@amara.okafor', '@lučka', '<b>x</b>']);
  expect(await page.locator('#results b').count()).toBe(0);
  expect((await texts('.verdict')).at(-1)).toBe('not a phone number');
  await expect.poll(() => texts('#budget')).toEqual(['100 look-ups left']);
  if (process.env.PEPSI_SCREENSHOT) {
    await page.screenshot({ path: process.env.PEPSI_SCREENSHOT.replace(/(\.\w+)$/, '-phone$1') });
    await page.setViewportSize({ width: 1200, height: 900 });
    await page.screenshot({ path: process.env.PEPSI_SCREENSHOT, fullPage: true });
  }

  // The page's account of what was sent is the browser's own.
  const outward = requests.filter((request) => request.includes('/psi/v1/functions'));
  expect(outward.map((request) => request.replace(origin, ''))).toEqual(
    await texts('#traffic td:first-child'),
  );
  const sent = await page.evaluate(async () => {
    const bytes = await (await fetch(document.querySelector('#download').href)).arrayBuffer();
    const text = new TextDecoder('latin1').decode(bytes);
    return { length: bytes.byteLength, readable: /5550143|555-0143|Dentist/.test(text) };
  });
  const headers = { accept: 'application/octet-stream; version=3' };
  const list = await (await page.request.get(`${origin}/psi/v1/functions`, { headers })).json();
  const { requestBytes, keyBytes } = list.functions[0].plans[1];
  expect(sent).toEqual({ length: requestBytes + keyBytes, readable: false });

  await page.click('#find');
  expect(await (await settled('failed')).textContent()).toMatch(/^You have 100 .* You get more on/);
  expect(faults).toEqual([]);
});

test('spells ids as the command does', { tags: 'long', timeout: 300_000 }, async ({ skip }) => {
  skip(executablePath === undefined, 'there is no chromium on the PATH');
  const { json, path } = workspace(
    Object.fromEntries(
      CASES.map(([, ids], at) => [`${at}.json`, JSON.stringify(Object.keys(ids))]),
    ),
  );
  const lib = { entry: 'src/spell.js', formats: ['es'], fileName: () => 'spell.js' };
  const site = { root, logLevel: 'error', build: { outDir: path('site'), lib } };
  await build(site);
  const pages = await preview({ ...site, preview: { port: 0 } });
  onTestFinished(() => pages.close());
  const browser = await chromium.launch({ executablePath });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  let hasMetadata = false;
  page.on('request', (request) => (hasMetadata ||= request.url().includes('libphonenumber')));
  await page.goto(`${pages.resolvedUrls.local[0]}spell.js`);

  let hadPhones = false;
  for (const [at, [options, expected]] of CASES.entries()) {
    const texts = Object.keys(expected);
    const plan = await json(
      `prepare --server ${at}.json --out s.set --skip-invalid ${flagsOf(options)}`,
    );
    const { first } = await json(`preview ${at}.json --set s.set --first 99`);
    const ofCommand = texts.map(
      (text) => first.find(({ written }) => written[0] === text)?.id ?? null,
    );
    // As text, so that the test runner leaves the import alone.
    const call = `spell(${JSON.stringify(plan)}, ${JSON.stringify(texts)})`;
    const ofPage = await page.evaluate(`import('./spell.js').then(({ spell }) => ${call})`);
    expect([ofPage, ofCommand]).toEqual([Object.values(expected), Object.values(expected)]);
    hadPhones ||= options.normalize?.includes('phone') ?? false;
    expect(hasMetadata).toBe(hadPhones);
  }
});

// What the two parties' files come to, with the matching done in the clear.
import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { afterAll, describe, expect, it } from 'vitest';
import { createServerSet, formatDecimal } from 'pepsi-psi/core';
import { openSet, updateItems } from 'pepsi-psi/store';
import { refuseRepeats } from '../src/flags/repeats.js';
import { addClientTableOptions, addServerTableOptions } from '../src/flags/tables.js';
import { withFlagNames } from '../src/output/flag-names.js';
import { applyChanges } from '../src/tables/changes.js';
import { readClientSet } from '../src/tables/client.js';
import { warnOfUnused } from '../src/tables/flags.js';
import { loadServerSet } from '../src/tables/large-set.js';
import { storeServerSet } from '../src/tables/server.js';

const directory = mkdtempSync(join(tmpdir(), 'pepsi-two-files-'));
afterAll(() => rmSync(directory, { recursive: true }));

/** A file from a text such as `s.csv: id / a`, in which ` / ` separates lines. */
function write(text) {
  const [, name, lines] = /^(\S+): (.*)$/s.exec(text);
  writeFileSync(join(directory, name), lines.replaceAll(' / ', '\n'));
  return join(directory, name);
}

function flagsOf(args) {
  const command = new Command().exitOverride().configureOutput({ writeErr() {} });
  refuseRepeats(addClientTableOptions(addServerTableOptions(command)));
  return command.parse(args.split(' ').filter(Boolean), { from: 'user' }).opts();
}

async function run(server, client, args = '') {
  const warnings = [];
  const warn = (warning) => warnings.push(warning);
  const flags = { ...flagsOf(args), server: write(server) };
  const { set, reading } = await loadServerSet(flags.server, flags, warn);
  const table = await readClientSet(write(client), flags, set, warn);
  warnOfUnused(flags, [reading, table.reading], warn);
  const keys = Array.from({ length: set.size }, (_, at) =>
    set.keys.slice(4 * at, 4 * at + 4).join(),
  );
  const rows = [...new Set(table.ids)].map((id) => keys.indexOf(createServerSet([id]).keys.join()));
  const found = rows.filter((row) => row >= 0);
  const [column] = set.values;
  const total = column && found.reduce((sum, row) => sum + column.values[row], 0n);
  const result = column ? formatDecimal(total, column.decimals) : found.length;
  return { result, warnings: warnings.join('\n'), set, table };
}

const sha = (text, encoding = 'hex') => createHash('sha256').update(text).digest(encoding);
const uuidOf = (text) => sha(text).replace(/(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');
const [HASH, UUID] = [sha('a@x.org'), uuidOf('a')];
const NIL = UUID.replace(/\w/g, '0');
const V = '--key id --value v';
const SALES = 's.csv: id,v / a1f3,10 / b2e4,5';
const NAMES = 's.csv: id,v / ann,10 / bo,5';
const MAILS = 's.csv: email,v / a@x.org,10 / b@x.org,5';
const NULLS = `s.csv: id,v / a,10 / NULL,100 / N/A,200 / ${NIL},250 / ${sha('')},350`;
const ASKS_NULLS = `c: a / NULL / N/A / ${NIL} / ${sha('')}`;
const BORN = 's.csv: n,born / ann,1980-02-01';
const ISO_BORN = 'c.jsonl: {"n":"ann","born":"1980-02-01T00:00:00.000"}';
const BY_BIRTH = '--key n --key born';
const phones = (region) => `--normalize phone --region ${region}`;

describe('what once gave a wrong count in silence', () => {
  it.each([
    [SALES, 'c.csv: a1f3 / b2e4', V, '15', /"a1f3", as an id/],
    [SALES, 'c.csv: a1f3 / b2e4', `${V} --no-client-header`, '15'],
    [SALES, 'c.csv: a1f3', V, '10', /as an id/],
    ['s.csv: id,v / abcd,1 / b2e4,2', 'c.csv: abcd / b2e4', V, '3', /as an id/],
    [NAMES, 'c.csv: ann / bo', V, '5', /"ann", as the header.*--no-header/],
    [NAMES, 'c.csv: Customer name / ann / bo', V, '15'],
    [NULLS, ASKS_NULLS, V, '910', /s.csv: read 4 rows .*--skip-placeholders\.\n.*c: read 4 rows/],
    [NULLS, ASKS_NULLS, `${V} --skip-placeholders`, '10', /skipped 4 rows with a placeholder/],
    ['s: DE / NA / FR', 'c: NA / FR', '--skip-placeholders', 2],
    ['s: 1 / NA / 2', 'c: NA / 2', '', 2, /--skip-id NA/],
    ['s: 1 / NA / 2', 'c: NA / 2', '--skip-id NA', 1, /skipped 1 row/],
    ['s: a@x.org / NULL', 'c: a@x.org', '--normalize email --skip-placeholders', 1, /skipped 1/],
    ['s.txt: id,v / ann,10 / bo,5', 'c.txt: ann / bo', `${V} --format table`, '15'],
    ['s.txt: id|v / ann|10 / bo|5', 'c.txt: ann / bo', `${V} --delimiter | --header`, '15'],
    ['s.csv: ann / bo', 'c.csv: id,n / ann,1', '--format list --client-key id', 1],
    [NAMES, 'c: {"id":"ann"} / {"id":"bo"}', V, '15'],
    [NAMES, 'c: ["ann", "bo"]', V, '15'],
    [NAMES, 'c: "ann" / "bo"', V, '15'],
    [NAMES, 'c: "ann" / bo', V, '5', /quotation marks are read as part/],
    [NAMES, 'c: n,id / 1,ann / 2,bo', V, '15'],
    [NAMES, 'c: id / ann / bo', V, '15'],
    ['s: Kunde / 1 / 2', 'c: 1', '', 1, /line 1 is read as an id.*--header/],
    ['s: Kunde / 1 / 2', 'c: Kunde / 1', '--header', 1],
    [NAMES, 'c: ann,x / bo,y', V, '0', /look like rows of a table/],
    [NAMES, 'c: ann, bo, cy', V, '0', /look like rows of a table/],
    ['s.csv: ＋44 7700 900123 / +44 7700 900124', 'c.csv: tel:+447700900123', phones('US'), 1],
    ['s.csv: ann / bo', 'c.csv: ann / bo', '--format list', 2],
    ['s: user_a / user_b', 'c.csv: name / user_a / user_b', '', 2],
    ['s: x9 / bo', 'c.csv: x9 / bo', '', 2, /"x9", as an id/],
    [NAMES, 'c: ann,1 / bo,2', V, '0', /look like rows of a table/],
    ['s: Okafor, Ann / Chen, Bo', 'c: Chen, Bo', '', 1],
    ['s: 5BAA61E4:3 / 7C4A8D09:12', 'c: 7C4A8D09', '--delimiter : --key 1 --value 2', '12'],
    ['s: 5BAA61E4:1 / 7C4A8D09:2', 'c: 5BAA61E4', '--delimiter : --key 1', 1],
    ['s: a / b', 'c: a', '--sheet x --round 2', 1, /--sheet has no effect.*\n--round has no/],
    ['s: a / b', 'c: a', '--client-region GB', 1, /--client-region has no effect/],
    [
      's.csv: email / a@x.org / email / b@x.org',
      'c: email / a@x.org / \uFEFFEMAIL',
      '',
      1,
      /s.csv: skipped 1 row repeating the header.*\n.*c: skipped 1/,
    ],
    ['s: 1001 / 1002', 'c: 1001.0', '', 0, /end in \.0.*--normalize integer/],
    ['s: 1001.0 / 1002.0', 'c: 1001', '--no-shape', 0, /data frame.*--normalize integer/],
    ['s: 1001 / 1002', 'c: 1001.0', '--normalize integer', 1],
    [`s: ${HASH}`, `c: ${HASH.toUpperCase()}`, '', 0, /upper case.*--normalize digest/],
    [`s: ${HASH}`, `c: ${sha('a@x.org', 'base64')}`, '', 0, /base64.*--normalize digest/],
    [`s: ${HASH} / ${sha('b', 'base64')}`, `c: ${HASH}`, '', 1, /s: found .*--normalize digest/],
    [`s: ${HASH.toUpperCase()}`, `c: ${sha('a@x.org', 'base64')}`, '--normalize digest', 1],
    [`s: ${UUID}`, `c: ${UUID.toUpperCase()}`, '', 0, /--normalize uuid/],
    [`s: ${UUID}`, `c: ${UUID.replaceAll('-', '')}`, '', 0, /--normalize uuid/],
    [`s: ${UUID}`, `c: ${UUID.toUpperCase()}`, '--normalize uuid', 1],
    [`s: ${HASH}`, 'c: a@x.org', '', 0, /"addresses".*64 hex digits, lower case.*email\+sha256/],
    [`s: ${HASH}`, 'c: a@x.org', '--no-shape', 0],
    [`s: ${HASH}`, 'c: A@x.org', '--normalize email+sha256', 1],
    ['s: +919876543210', 'c: 9876543210.0', phones('IN'), 1],
    ['s: 4915112345678', 'c: +4915112345678', phones('DE'), 1],
    ['s: +447700900123', 'c: ＋44 7700 900123', '--normalize phone', 1],
    ['s: (+44) 7700 900123', 'c: +44\u202f7700\u202f900123', phones('US'), 1],
    ['s: +5491155550101', 'c: +54 11 5555-0101', phones('US'), 1],
    ['s: +54 11 5555-0101', 'c: +5491155550101', phones('US'), 1],
    ['s: +5511985550101', 'c: +55 11 8555-0101', phones('US'), 1],
    ['s: +5511935550101', 'c: +55 11 3555-0101', phones('US'), 0],
    ['s: +525555550101', 'c: +52 1 55 5555 0101', phones('US'), 1],
    ['s: a@bücher.example', 'c: a@xn--bcher-kva.example', '--normalize email', 1],
    ['s: a@xn--bcher-kva.example', 'c: A@Bücher.example', '--normalize email', 1],
    [
      's: a@bücher.example / b@xn--bcher-kva.example',
      'c: a@xn--bcher-kva.example / b@bücher.example',
      '--normalize email',
      2,
    ],
    ['s: a@abc.example', 'c: a@xn--abc-.example', '--normalize email-v2', 0],
    [
      's: a@bücher.example',
      'c: a@xn--bcher-kva.example',
      '--normalize email --no-shape',
      0,
      /second spelling.*email-v2/,
    ],
    [
      's: a@bücher.example',
      'c: a@xn--bcher-kva.example',
      '--normalize email+sha256',
      0,
      /second spelling.*email-v2/,
    ],
    ['s: a@bücher.example', 'c: a@xn--bcher-kva.example', '--normalize email-v2+sha256', 1],
    [`s: ${sha('12025550178')}`, 'c: (202) 555-0178', '--normalize phone-digits+sha256', 1],
    [`s: ${sha('12025550178')}`, 'c: +12025550178', '', 0, /phone-digits\+sha256/],
    [
      `s: ${HASH.slice(24)} / ${HASH.slice(32)} / ${sha('b').slice(24)}`,
      `c: ${HASH.slice(24)}`,
      '',
      1,
      /1 id of the shape "32 hex digits.*beside 2 ids/,
    ],
    [`s: ${HASH} / ${HASH.slice(1)}`, `c: ${HASH}`, '', 1, /1 id of another length/],
    [BORN, 'c.csv: n,born / ann,01/02/1980', BY_BIRTH, 0, /01\/02\/1980.*--normalize date/],
    [BORN, ISO_BORN, BY_BIRTH, 0, /T00:00:00.*--normalize date/],
    [BORN, ISO_BORN, `${BY_BIRTH} --normalize lower,date`, 1],
    [
      BORN,
      'c.csv: n,born / ann,01/02/1980',
      `${BY_BIRTH} --normalize lower,date --client-date-order dmy`,
      1,
    ],
    ['s: 202 555 0143', 'c: +12025550143', '--normalize phone', 1, /--region/],
  ])('%j against %j, %s', async (server, client, args, result, warnings = /^$/) => {
    expect(await run(server, client, args)).toMatchObject({
      result,
      warnings: expect.stringMatching(warnings),
    });
  });

  it.each([
    ['s: 5BAA61E4:3 / 7C4A8D09:12', '--delimiter :', /--key.*numbered from 1 to 2/],
    ['s: email,v / a@x.org,1', '', /Choose the column of ids with --key/],
    ["s: 'a', / 'b',", '', /in quotation marks.*--format list/],
    ["s: ['a', 'b']", '', /in quotation marks/],
    ['s.csv: id,v / a,1 / v,id / 2,b', V, /line 3: The header comes again/],
    ['s: 447700900123', phones('DE'), /may be \+447700900123/],
    ['s: 01/02/1980', '--normalize date', /its day or its month.*--date-order/],
    ['s: a@x.org / NULL', '--normalize email', /--skip-placeholders/],
    [NAMES, '--key id --delimiter , --delimiter ;', /--delimiter <char>' may be given only once/],
    [NAMES, '--key id --ids text --ids uint32', /--ids <kind>' may be given only once/],
  ])('%j %s is refused', async (server, args, message) => {
    await expect(run(server, 'c: a', args)).rejects.toThrow(message);
  });

  it('removes the first id of a table without a header', async () => {
    const [path, warn] = [join(directory, 'a.set'), () => {}];
    await storeServerSet(write(SALES), path, flagsOf(V), warn);
    const flags = { remove: [write('gone.csv: a1f3 / b2e4')] };
    const { size } = await updateItems(path, (sink) => applyChanges(sink, flags, warn));
    expect(size).toBe(0);
  });
});

it('refuses to add the other form of an id to a set that keeps them apart', async () => {
  const [path, warn] = [join(directory, 'c.set'), () => {}];
  await storeServerSet(write('s: a@bücher.example'), path, flagsOf('--normalize email'), warn);
  const flags = { add: [write('new: b@xn--bcher-kva.example')] };
  await expect(updateItems(path, (sink) => applyChanges(sink, flags, warn))).rejects.toThrow(
    /Write it as "b@bücher.example"/,
  );
});

describe('a set publishes', () => {
  it.each([
    [MAILS, '--key email', { shape: 'addresses' }],
    [MAILS, '--key email --key v', { keyColumns: '2', shape: 'addresses;integers' }],
    [MAILS, '--key email --no-shape', {}],
    [MAILS, '--key email --normalize email', { normalize: 'email' }],
    ['s: a@x.org / 7', '', {}],
    ['s: 030 1234567', phones('DE'), { normalize: 'phone', region: 'DE', phoneVersion: '2' }],
    [
      's: +5491155550101',
      phones('AR'),
      { normalize: 'phone', region: 'AR', phoneVersion: '2', forms: 'AR-with-9' },
    ],
    [
      's: +541155550101 / +5491155550102',
      phones('AR'),
      { normalize: 'phone-v3', region: 'AR', forms: 'AR-without-9' },
    ],
    ['s: a@xn--bcher-kva.example', '--normalize email', { normalize: 'email', forms: 'punycode' }],
    ['s: 4915112345678', phones('DE'), { normalize: 'phone-v2', region: 'DE' }],
  ])('for %j %s', async (server, args, annotations) => {
    const path = join(directory, 'b.set');
    await storeServerSet(write(server), path, flagsOf(args), () => {});
    const expected = { normalize: 'default', keyColumns: '1', ...annotations };
    expect((await openSet(path)).set.annotations).toEqual(expected);
  });
});

describe('values', () => {
  const sumOf = (cells, args = '') => {
    const rows = cells.map((cell, at) => `k${at}\t${cell}`);
    const ids = cells.map((_, at) => `k${at}`);
    return run(`s.tsv: id\tv / ${rows.join(' / ')}`, `c: ${ids.join(' / ')}`, `${V} ${args}`);
  };

  it.each([
    [['$5.00'], '', '5.00'],
    [['１，２１９．９９', '－１'], '', '1218.99'],
    [['5,00 €', '1.234,50\u00a0EUR', '-€1', '2'], '', '1240.50'],
    [['-$1,234', '$-1.50', '($2.00)', '$ (3.00)'], '', '-1240.50'],
    [["CHF 1'000.5", '2 CHF'], '', '1002.5'],
    [['0.30000000000000004', '-1.005', '2.994'], '--round 2', '2.28'],
    [['5.551115123125783e-17', '0.5'], '--round 0', '1'],
    [['1.000000000000000001'], '', '1.000000000000000001'],
    [['1.5', '', 'NULL', 'NA', '#N/A', '$ -'], '--missing zero', '1.5'],
    [['1.5', '', 'nan'], '--missing skip', '1.5'],
  ])('%j %s', async (cells, args, sum) => expect((await sumOf(cells, args)).result).toBe(sum));

  it('that are missing leave their ids in the set only as zero', async () => {
    expect((await sumOf(['1', ''], '--missing zero')).set.size).toBe(2);
    expect(await sumOf(['1', ''], '--missing skip')).toMatchObject({
      set: { size: 1 },
      warnings: expect.stringMatching(/skipped 1 row with a missing value/),
    });
  });

  it.each([
    [['$5', '5 €'], /line 3.*EUR.*line 2.*one currency/],
    [['US$5', 'C$5'], /one currency/],
    [['5 KGS x'], /not a number/],
    [['5 PCS'], /not a number/],
    [['5%'], /not a number/],
    [['0.30000000000000004'], /--round/],
    [['19.989999999999998'], /--round/],
    [['1234.5600000000002'], /--round/],
    [[`0.${'1'.repeat(19)}`], /--round/],
    [[''], /--missing skip.*--missing zero/],
    [['NULL'], /--missing skip/],
  ])(
    '%j is refused',
    async (cells, message) => await expect(sumOf(cells)).rejects.toThrow(message),
  );

  it.each([
    ['add', ['1.75', '2']],
    ['first', ['1.5', '2']],
    ['last', ['0.25', '2']],
  ])("of a client's repeated id follow --duplicates %s", async (policy, values) => {
    const client = 'c.csv: id,w / ann,1.5 / bo,2 / ann ,0.25';
    const { table } = await run(NAMES, client, `${V} --client-value w --duplicates ${policy}`);
    expect(table).toMatchObject({ ids: ['ann', 'bo'], values });
  });
});

it("gives each of the client's ids one group", async () => {
  const ask = (last) => run(NAMES, `c.csv: id,g / ann,x / bo,y / ann,${last}`, `${V} --group g`);
  expect([...(await ask('x ')).table.groups].join(' ')).toBe('ann,x bo,y');
  await expect(ask('y')).rejects.toThrow(/line 4: The same id is in another --group/);
});

describe.each(
  Object.entries({
    email: (at) => `User.${at}@example.org`,
    phone: (at) => `+1202555${String(at).padStart(4, '0')}`,
    mobile: (at) => `(202) 555-${String(at).padStart(4, '0')}`,
    customer_id: (at) => String(at * at),
    zip: (at) => String(997 * at).padStart(5, '0'),
    date_key: (at) => new Date(86_400_000 * at).toISOString().slice(0, 10),
    uuid: (at) => uuidOf(`${at}`),
    GUID: (at) => uuidOf(`${at}`).toUpperCase(),
    sha256: (at) => sha(`${at}`),
    hash: (at) => sha(`${at}`).slice(0, 40).toUpperCase(),
    digest: (at) => sha(`${at}`, 'base64'),
    token: (at) => sha(`${at}`, 'base64url'),
  }),
)('a clean file of %s', (name, idAt) => {
  const ids = (count) => Array.from({ length: count }, (_, at) => idAt(at)).join(' / ');

  it('gives no warning, with and without a header', async () => {
    const forms = (count) =>
      ['.csv', '.txt'].flatMap((ending) => [
        `${ending}: ${ids(count)}`,
        `${ending}: ${name} / ${ids(count)}`,
      ]);
    for (const [at, server] of forms(30).entries()) {
      const outcome = await run(`s${server}`, `c${forms(3)[3 - at]}`);
      expect(outcome).toMatchObject({ result: 3, warnings: '', set: { size: 30 } });
    }
  });
});

it.each([
  ['The function sum needs a set with values.', /with --value where/],
  ["bound must be a positive decimal string, such as '500'.", /^--bound must/],
  ['Clamp the values or raise the bound.', /raise --bound\.$/],
  ['Unknown option "atLeast" for the function sum. It takes none.', /^--at-least does not apply/],
  ['Raise it with labelBytes (--label-bytes).', /^Raise it with --label-bytes\.$/],
])('a message names the flag: %s', (message, reworded) => {
  expect(withFlagNames(message)).toMatch(reworded);
});

import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import {
  type History,
  hoursWithData,
  NO_HISTORY,
  onlyHours,
} from '../../../src/core/history/hours';
import { openLedger } from '../../../src/core/history/ledger';
import { HOUR } from '../../../src/core/model/time';
import { eventually, ROOT, startProcess, tempFolder } from '../../support';

const KEY = { server: 'http://metrics.test', tenant: '', counts: 'total requests_total; bad 0' };
const hour = (from: number, total = 10): History => ({
  hours: [{ group: { route: '/a' }, from, total: [total], bad: [1], seen: [HOUR] }],
  counted: new Map([[from, { samples: 60 }]]),
  findings: [],
  snapshots: [],
});

function fixture(folder = tempFolder()) {
  const warnings: string[] = [];
  const open = () => openLedger(folder, (warning) => warnings.push(warning));
  const add = (hours: History) => {
    const ledger = open();
    ledger.write({ ...hours, key: KEY, usedBy: ['api'] }, ledger.entries(KEY)[0]);
  };
  const read = (key = KEY) => open().entries(key)[0]?.contents ?? NO_HISTORY;
  const files = () =>
    fs.readdirSync(folder).flatMap((entry) =>
      fs
        .readdirSync(join(folder, entry))
        .sort()
        .map((name) => join(folder, entry, name)),
    );
  const indexes = () => [...hoursWithData(read(KEY))].sort((a, b) => a - b);
  return { folder, warnings, open, add, read, files, indexes };
}

afterEach(() => jest.restoreAllMocks());

test.each(['server', 'tenant', 'counts'])('another %s has another history', (part) => {
  const { add, read } = fixture();
  add(hour(1));
  expect(read({ ...KEY, [part]: 'other' })).toEqual(NO_HISTORY);
});

test('a later count corrects an earlier one, also after the files are merged and the clock is set back', () => {
  const { add, read, files } = fixture();
  add(hour(0, 10));
  jest.spyOn(Date, 'now').mockReturnValue(1000);
  add(hour(0, 12));
  for (let i = 1; i <= 30; i++) add(hour(i));
  expect(hoursWithData(read(KEY)).size).toBe(31);
  const first = onlyHours(read(KEY), (index) => index === 0);
  expect(first.hours.flatMap(({ total }) => total).filter(Boolean)).toEqual([12]);
  expect(files().length).toBeLessThan(10);
});

test.each([
  ['cut short', (text: string) => text.slice(0, -20)],
  ['emptied', () => ''],
  ['changed in one digit', (text: string) => text.replace('[10]', '[90]')],
  ['overwritten', () => 'null\n\0\0'],
])('a file that was %s is set aside and reported, and the others are kept', (_, damage) => {
  const { add, files, indexes, warnings } = fixture();
  [1, 2].forEach((index) => add(hour(index)));
  const [file] = files();
  const damaged = damage(fs.readFileSync(file, 'utf8'));
  fs.writeFileSync(file, damaged);

  expect(indexes()).toEqual([2]);
  expect(warnings).toEqual([expect.stringContaining(`${file} is damaged`)]);
  expect(fs.readFileSync(`${file}.damaged`, 'utf8')).toBe(damaged);
});

test("a newer version's file is left alone, also when the others are merged", () => {
  const { add, files, indexes, warnings } = fixture();
  add(hour(0));
  const [file] = files();
  const newer = '{"format":"slo-ledger","version":4}\nanything\n';
  fs.writeFileSync(file, newer);
  for (let i = 1; i <= 12; i++) add(hour(i));

  expect(indexes()).toHaveLength(12);
  expect(fs.readFileSync(file, 'utf8')).toBe(newer);
  expect(warnings[0]).toContain('newer slo');
});

test.each([
  ['ENOSPC', 'no space left on device'],
  ['EROFS', 'read-only file system'],
])('%s gives one warning, and what was stored stays', (code, cause) => {
  const { add, open, files, indexes, warnings } = fixture();
  add(hour(1));
  const write = fs.writeFileSync;
  jest.spyOn(fs, 'writeFileSync').mockImplementation((file) => {
    write(file, '{"format":');
    throw Object.assign(new Error(`${code}: ${cause}, write`), { code });
  });
  const ledger = open();
  [2, 3].forEach((index) =>
    ledger.write({ ...hour(index), key: KEY, usedBy: [] }, ledger.entries(KEY)[0]),
  );

  expect(warnings).toEqual([expect.stringContaining(cause)]);
  expect(indexes()).toEqual([1]);
  expect(files()).toHaveLength(1);
});

test('a draft that a killed run left is cleared by the next write, unless it is recent', () => {
  const { add, files } = fixture();
  add(hour(1));
  const [old, recent] = ['old', 'recent'].map((name) => join(files()[0], '..', `${name}.tmp`));
  [old, recent].forEach((draft) => fs.writeFileSync(draft, '{'));
  fs.utimesSync(old, 0, Date.now() / 1000 - 2 * HOUR);
  add(hour(2));
  expect([old, recent].map(fs.existsSync)).toEqual([false, true]);
});

test('runs that write and merge at once, and are killed at any moment, lose nothing', async () => {
  const { folder, add, indexes, warnings } = fixture();
  add(hour(0));
  const script = join(tempFolder(), 'writer.js');
  const contents = `
    import { writeSync } from 'node:fs';
    import { openLedger } from './src/core/history/ledger';
    const key = ${JSON.stringify(KEY)};
    for (let index = Number(process.argv[3]); ; index++) {
      const ledger = openLedger(process.argv[2], (warning) => writeSync(2, warning));
      const hours = [{ group: {}, from: index, total: [1], bad: [0], seen: [3600] }];
      const counted = new Map([[index, { samples: 1 }]]);
      ledger.write({ key, usedBy: [], hours, counted, findings: [], snapshots: [] }, ledger.entries(key)[0]);
      writeSync(1, index + '\\n');
    }`;
  buildSync({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    platform: 'node',
    outfile: script,
  });

  const runs = [1, 2, 3, 4].map(async (run) => {
    const { child, output, ended } = startProcess(process.execPath, [
      script,
      folder,
      `${run}00000`,
    ]);
    await eventually(() => output.stdout.split('\n').length > 20);
    await sleep(7 * run);
    child.kill('SIGKILL');
    return ended;
  });
  const ended = await Promise.all(runs);
  const stored = new Set(indexes());

  const confirmed = ended.flatMap(({ stdout }) => stdout.trim().split('\n').map(Number));
  expect(confirmed.filter((index) => !stored.has(index))).toEqual([]);
  expect([...warnings, ...ended.map(({ stderr }) => stderr)].join('')).toBe('');
});

// version-1/ and version-2/ are the ledgers that b5d0f09 and 205ac50 wrote, in two runs each.
import fs from 'node:fs';
import { join } from 'node:path';
import { sha256 } from '../../../src/core/history/segment';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import { AT, counter, last, tempFolder, truth } from '../../support';
import { bad, good, history, SPECS } from './old-history';
import { startServers, without } from './support';

const TRUTH = { total: truth([good, bad], last(3 * DAY)), bad: truth(bad, last(3 * DAY)) };
const histories = {
  retained: without(history, 0, AT - 36 * HOUR + 20 * MINUTE),
  other: [counter('requests_total', good.labels, { from: AT - DAY, events: 7 })],
};

let openSite: Awaited<ReturnType<typeof startServers<keyof typeof histories>>>;
beforeAll(async () => {
  openSite = await startServers(histories);
});
afterEach(() => jest.restoreAllMocks());

const filesIn = (folder: string) =>
  (fs.readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => name.endsWith('.jsonl'))
    .map((name) => join(folder, name));

/** With `isAtOwnUrl`, the URL in the files, whose port was another, becomes that of the site. */
async function siteWith(version: number, isAtOwnUrl = true, edit = (body: string) => body) {
  const site = await openSite(SPECS.shop, tempFolder());
  fs.cpSync(join(__dirname, `version-${version}`), site.ledger, { recursive: true });
  for (const file of isAtOwnUrl ? filesIn(site.ledger) : []) {
    const [head, old] = fs.readFileSync(file, 'utf8').split('\n');
    const body = edit(old).replace(/http:[^"]+/, site.proxy.url);
    fs.writeFileSync(file, `${head.replace(sha256(old), sha256(body))}\n${body}\n`);
  }
  return site;
}

describe.each([1, 2])('a ledger of version %i', (version) => {
  const WHOLE = Array(4).fill({ hours: 79 });

  test('opens whole, and is left in the new format', async () => {
    const { entries, ledger } = await siteWith(version, false);
    expect(await entries()).toMatchObject(WHOLE);
    for (const file of filesIn(ledger))
      expect(fs.readFileSync(file, 'utf8')).toContain('"version":3');
  });

  test.each([true, false])(
    'is counted again once, where the server has it (own URL: %s)',
    async (own) => {
      const { check, entries } = await siteWith(version, own);
      const runs = [await check('retained'), await check('retained')];
      expect(runs).toMatchObject(Array(2).fill({ ...TRUTH, period: { coverage: 1 } }));
      expect(runs.map(({ fromLedger }) => Math.round(fromLedger * 72))).toEqual([
        37,
        expect.any(Number),
      ]);
      expect(runs[1].fromLedger).toBeGreaterThan(0.9);
      expect(await entries()).toHaveLength(own ? 4 : 5);
    },
  );

  test('keeps the hours of time slices and of PromQL that the server has lost', async () => {
    const { check } = await siteWith(version);
    expect(await check('retained', AT, [], SPECS.queue)).toMatchObject({ total: 864, bad: 12 });
    expect(await check('retained', AT, [], SPECS.written)).toMatchObject(TRUTH);
    for (let run = 0; run < 2; run++) {
      const { total, bad, notes } = await check('retained', AT, [], SPECS.ratio);
      expect(total / TRUTH.total).toBeCloseTo(1, 1);
      expect(bad / TRUTH.bad).toBeCloseTo(1, 1);
      expect(notes).toMatchObject(version === 1 ? [{ code: 'estimated_history' }] : []);
    }
  });

  test('that counted an HA pair twice is halved', async () => {
    const double = (list: string) => list.replace(/\d+/g, (events) => String(2 * Number(events)));
    const { check } = await siteWith(version, true, (body) =>
      body.replace(/"(total|bad)":\[[^\]]*/g, double),
    );
    expect([await check('retained'), await check('retained')]).toMatchObject([TRUTH, TRUTH]);
  });

  test('is neither used for another server nor changed by it', async () => {
    const { check } = await siteWith(version);
    expect((await check('other')).total).toBe(truth(histories.other, last(3 * DAY)));
    expect(await check('retained')).toMatchObject(TRUTH);
  });

  test.each(['writeFileSync', 'renameSync', 'rmSync'] as const)(
    'loses nothing when its migration stops at %s',
    async (step) => {
      const { entries, check } = await siteWith(version);
      const real = fs[step] as (...args) => void;
      jest.spyOn(fs, step).mockImplementation((file, ...rest) => {
        if (!/\d{15}-/.test(String(file))) return real(file, ...rest);
        throw Object.assign(new Error('EIO: the run ends here'), { code: 'EIO' });
      });
      expect(await check('retained')).toMatchObject(TRUTH);
      jest.restoreAllMocks();
      expect(await check('retained')).toMatchObject(TRUTH);
      expect((await entries()).filter(({ hours }) => hours < 79)).toEqual([]);
    },
  );
});

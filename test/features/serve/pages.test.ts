import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { DAY, HOUR, MINUTE } from '../../../src/core/model/time';
import {
  AT,
  counter,
  eventually,
  gauge,
  runCli,
  type Server,
  startPrometheus,
} from '../../support';
import { contrastsOf, launchChromium } from '../../support/browser';
import { ago, between, service, specFor } from '../check/services';
import { HOSTILE } from '../report/fixtures';
import { HISTORY, SPECS, startServe } from './support';

const from = ago(3 * DAY);
const up = (job: string, to: number, value: (time: number) => number) =>
  gauge('up', { job, instance: 'one' }, { from, to, value });
const [DIED, SLEPT, FAILED_RUN] = [ago(25 * MINUTE), ago(3 * HOUR), ago(10 * HOUR) + 11];
const runs = (status_code: string, fails: boolean) =>
  counter(
    'hits_total',
    { job: 'nightly', status_code },
    {
      from: ago(8 * DAY),
      events: (time) => Number(time % HOUR === 11 && (time === FAILED_RUN) === fails),
    },
  );

/** The office fails from 09:05 to 09:50 UTC yesterday, and one hourly run failed in the night. */
const ALL_HISTORY = [
  ...HISTORY,
  ...service(
    'office',
    100,
    between(ago(27 * HOUR - 5 * MINUTE), ago(26 * HOUR + 10 * MINUTE), 20),
    { from },
  ),
  ...[runs('200', false), runs('503', true)],
  ...service('dead', 100, 0, { from, to: DIED }),
  up('dead', AT + HOUR, (time) => Number(time <= DIED)),
  ...service('asleep', 100, 0, { from, to: SLEPT }),
  up('asleep', SLEPT, () => 1),
];

let browser: Browser;
let prometheus: Server;
beforeAll(async () => {
  [browser, prometheus] = await Promise.all([launchChromium(), startPrometheus(ALL_HISTORY)]);
});
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
afterAll(() => browser?.close());

/** Refreshes at once, as a tab does when it comes to the front. */
const refresh = (page: Page) =>
  page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));

const text = async (page: Page, selector: string) =>
  (await page.innerText(selector)).replace(/\s+/g, ' ').trim();

async function open(files = {}, options: BrowserContextOptions = {}, interval = '1h', now = AT) {
  const serve = await startServe(prometheus.url, ['--interval', interval], {
    files: { ...SPECS, ...files },
    now,
  });
  await serve.ready();
  const page = await browser.newPage({ baseURL: serve.url, ...options });
  page.setDefaultTimeout(40_000);
  const complaints: string[] = [];
  page.on(
    'request',
    (request) => request.url().startsWith(serve.url) || complaints.push(request.url()),
  );
  page.on('console', (message) => complaints.push(message.text()));
  page.on('pageerror', (error) => complaints.push(error.message));
  await page.goto('/');
  const names = () => page.locator('.slos .name a').allInnerTexts();
  const rows = (count: number) =>
    page.waitForFunction((n) => document.querySelectorAll('.slos tbody tr').length === n, count);
  const visit = async (path: string) => (await serve.whole(path), page.goto(path));
  const json = async (...args: string[]) => {
    const run = await runCli([...args, '--url', prometheus.url, '-o', 'json'], {
      cwd: serve.cwd,
      now: serve.clock.now,
    });
    return JSON.parse(run.stdout);
  };
  return { ...serve, page, complaints, names, rows, visit, json };
}

test("from the overview to an incident's culprit, by keyboard, with nothing from elsewhere", async () => {
  const { page, names, complaints, get } = await open();
  expect(await names()).toEqual(['payments', 'search', 'shop']);
  expect(await page.title()).toBe('1 critical, 1 exhausted, 1 ok · slo');
  await page.waitForSelector('.spark.critical');
  await page.locator('.slos .name a').first().press('Enter');

  const culprit = page.locator('.contributors tbody tr').first();
  expect(await culprit.innerText()).toMatch(/^zone=west\s+100%\s+50%\s+50%$/);
  expect(await page.innerText('.recent .reason')).toMatch(/since 11:20 UTC.*zone=west/);
  expect(await page.innerText('.stats')).toContain('4,000 bad of 3,028,000');
  expect(await page.getAttribute('text=Runbook', 'href')).toBe('https://example.com/runbook');
  expect(await page.innerText('.facts')).toContain('Owner: treasury');

  await page.waitForSelector('.period .point');
  await page.focus('.recent .wide .point[tabindex="0"]');
  expect(await page.innerText('#tip')).toBe('20 May 11:55 to 12:00 UTC: 25×, 500 bad of 2,000');
  await page.keyboard.press('Home');
  await page.keyboard.press('ArrowRight');
  expect(await page.innerText('#tip')).toBe('20 May 06:05 to 06:10 UTC: 0×, 0 bad of 1,500');
  await page.locator('.period .wide .point').last().hover();
  expect(await page.innerText('#tip')).toBe('20 May 12:00 UTC: 86.8% left');

  await page.click('.tabs >> text=7d');
  await page.waitForSelector('text=Burn rate, in steps of 2h');
  expect(complaints).toEqual([]);
  expect((await get('/')).headers.get('content-security-policy')).toMatch(
    /^default-src 'none'(?!.*unsafe)/,
  );
});

test('search and filters narrow the list, and are kept in the URL', async () => {
  const { page, names, rows, url } = await open();
  await page.keyboard.press('/');
  await page.keyboard.type('TREAS');
  await rows(1);
  expect([page.url(), await names()]).toEqual([`${url}/?q=TREAS`, ['payments']]);
  await page.selectOption('[aria-label=team]', 'team=web');
  await page.click('text=Clear the filters');
  await rows(3);
  await page.selectOption('[aria-label=team]', 'team=web');
  await rows(2);
  await page.click('.tiles >> text=Exhausted');
  await rows(1);
  await page.reload();
  expect([page.url(), await names()]).toEqual([
    `${url}/?status=exhausted&label=team%3Dweb`,
    ['search'],
  ]);
  expect(await page.inputValue('[aria-label=team]')).toBe('team=web');
});

test('statuses add up, a wall screen keeps what got worse, and the gate says what it covers', async () => {
  const { page, names, rows } = await open();
  await page.click('.tiles >> text=Not OK');
  await rows(2);
  await page.goto('/?status=critical,ok');
  expect(await names()).toEqual(['payments', 'shop']);
  await page.goto('/?status=warning');
  expect(await page.locator('#worse .name a').allInnerTexts()).toEqual(['payments', 'search']);
  await page.goto('/?q=shop&team=web&status=bad&label=web');
  expect(await text(page, '.gates')).toBe(
    'Release gate for all 3 SLOs: Failed because of payments, search Release gate for the 1 that the filter shows: Passed',
  );
  expect(await text(page, '.notices')).toMatch(
    /"team" is not a parameter.*"web" has no value.*"bad" is not a status/,
  );
});

test('filters survive a slow link, and the way back from an SLO', async () => {
  const { page, names, rows, url } = await open();
  const held = [];
  await page.route(/\.js$|\?/, (route) => held.push(route));
  await page.goto('/', { waitUntil: 'commit' });
  await page.selectOption('[aria-label=team]', 'team=web');
  await eventually(() => held.length > 0);
  await held.shift().continue();
  await page.waitForURL('**/?label=team%3Dweb');
  await page.fill('[type=search]', 's');
  await page.click('.tiles >> text=Exhausted');
  await page.unroute(/\.js$|\?/);
  await refresh(page);
  await rows(1);
  const filtered = `${url}/?status=exhausted&q=s&label=team%3Dweb`;
  expect(page.url()).toBe(filtered);
  await page.click('.slos .name a');
  await page.click('.back[href*=status]');
  await page.waitForURL(filtered);
  expect(await names()).toEqual(['search']);
});

test('a refresh keeps the focus and the selection, and says when the server is gone', async () => {
  const { page, write, rows, names, until, stop } = await open({}, {}, '1s');
  await page.focus('.slos >> text="shop"');
  await page.locator('.slos tr:has-text("shop") .name small').selectText();
  const selected = () => page.evaluate(() => String(getSelection()));
  expect(await selected()).toBe('shop · team=web');
  await page.focus('.slos >> text="shop"');
  // The row changes, and moves up from the last place.
  write({
    'slo-specs/new.yaml': specFor('new'),
    'slo-specs/shop.yaml': specFor('nothing', { name: 'shop', labels: { team: 'web' } }),
    'slo-specs/search.yaml': specFor('office', { name: 'search' }),
  });
  await until('/', ({ body }) => body.includes('slo/new'));
  await refresh(page);
  await rows(4);
  expect((await names()).at(-1)).toBe('search');
  expect([await page.innerText(':focus'), await selected()]).toEqual(['shop', 'shop · team=web']);
  await stop();
  await refresh(page);
  expect(await page.locator('#offline:visible').innerText()).toContain('does not answer');
});

test('an SLO outside UTC has one zone, its runbook is filled in, and an incident links to its chart', async () => {
  const office = specFor('office', {
    labels: { team: 'desk' },
    runbook: 'https://example.com/{{ $labels.team }}',
    annotations: { dashboard: 'https://example.com/d/{{ $labels.team }}' },
    target: { success_rate: '99%', budget_period: 'calendar week', timezone: 'Europe/Berlin' },
  });
  const { page, visit, json } = await open({ 'slo-specs/office.yaml': office });
  await visit('/slo/office');
  expect(await page.getAttribute('.button', 'href')).toBe('https://example.com/desk');
  expect(await page.getAttribute('.terms a', 'href')).toBe('https://example.com/d/desk');
  expect(await text(page, '.hint')).toBe('No owner. Add owner: in slo-specs/office.yaml.');
  expect(await text(page, '.bar-top')).toContain('As of 14:00 UTC+2');
  expect(await text(page, '.facts')).toContain('Times in Europe/Berlin');
  expect(await text(page, '.incidents')).toMatch(/Europe\/Berlin.* 19 May 11:05 45m 900 /);

  await page.click('.incidents a');
  await page.waitForSelector('.recent .reason >> text=Burned');
  expect(await text(page, '.recent .reason')).toMatch(/for 45m from 11:05 UTC\+2/);
  const { verdict } = await json(
    'inspect',
    'office',
    '--since',
    '6h',
    '--at',
    new URL(page.url()).searchParams.get('until'),
  );
  expect(await text(page, '.recent .reason')).toBe(verdict);
  expect(await page.content()).not.toMatch(/\d UTC(?!\+2)/);

  await page.evaluate(() => scrollTo(0, 300));
  await page.click('.tabs >> text=1d');
  await page.waitForSelector('text=in steps of 10m');
  expect(await page.evaluate(() => scrollY)).toBe(300);
  await page.click('text=Back to now');
  await page.waitForSelector('text=No incident.');
});

test('each figure is that of check and inspect, also for a dead, a sleeping and an invalid SLO', async () => {
  const weighted = [
    { slo: 'shop', weight: 1 },
    { slo: 'payments', weight: 2 },
  ];
  const hourly = {
    burn_rate_alerts: { window: '26h', short_window: 'none', burn_rate_threshold: 2 },
  };
  const { page, visit, json } = await open(
    {
      'slo-specs/broken.yaml': specFor('broken', { lables: {} }),
      'slo-specs/dead.yaml': specFor('dead'),
      'slo-specs/asleep.yaml': specFor('asleep', {
        source: { metric: 'hits_total{job="asleep"}', when_absent: 'idle' },
      }),
      'slo-specs/all.yaml': specFor('all', { source: undefined, success_definition: { weighted } }),
      'slo-specs/nightly.yaml': specFor('nightly', { alerting: hourly }),
    },
    {},
    '1h',
    AT + 5,
  );
  expect(await text(page, 'tr:has-text("asleep")')).toMatch(/OK asleep .*idle, without a target/);

  expect(await text(page, 'tr:has-text("broken")')).toMatch(/Error broken .*unknown key "lables"/);

  await visit('/slo/dead');
  const [dead] = (await json('check', '--id', 'dead')).results;
  expect(await text(page, '.standing .reason')).toContain(dead.reason);
  expect(await text(page, '.stats')).toContain(
    `${dead.charged.toLocaleString('en')} of them charged`,
  );
  expect(await text(page, '.interruptions')).toMatch(
    /ongoing Every target down: [\d,]+ bad events charged/,
  );

  await visit('/slo/payments');
  const { verdict, results } = await json('inspect', 'payments', 'slo-specs/payments.yaml');
  const [, lasts] = /enough for (.+) at the last hour's rate/.exec(results[0].reason);
  expect(await text(page, '.stats')).toContain(`Time left ${lasts} at the last hour's 18.2×`);
  expect(await text(page, '.recent .reason')).toBe(verdict);
  expect(verdict).toMatch(/enough for .+ at the incident's 25×/);
  // The five seconds since the last full step hold no scrape.
  const newest = await page.getAttribute('.recent .wide .point:last-child', 'aria-label');
  expect(newest).toBe('20 May 11:55 to 12:00 UTC: 25×, 500 bad of 2,000');

  await visit('/slo/all');
  expect(await text(page, '.contributors tbody tr')).toMatch(/^slo=payments 100% 80% 25%$/);

  await visit('/slo/nightly');
  expect(await text(page, '.recent .reason')).toContain('from 02:00 UTC');
  expect(await text(page, '.incidents')).toContain('20 May 02:00 1m 1 ');
});

test.each([320, 390])(
  'on a phone of %d px nothing is cut off, and all can be tapped',
  async (width) => {
    const { page, visit } = await open({}, { viewport: { width, height: 700 }, hasTouch: true });
    for (const path of ['/?label=team%3Dmoney', '/slo/payments']) {
      await visit(path);
      const faults = await page.evaluate(() => {
        const all = (selector) => [...document.querySelectorAll(selector)];
        const isSmall = ({ width, height }) => width > 0 && Math.min(width, height) < 24;
        return [
          ...all('html, .scroll').filter((one) => one.scrollWidth > one.clientWidth),
          ...all('main :is(a, summary, label, select, .point)').filter((one) =>
            isSmall(one.getBoundingClientRect()),
          ),
        ].map((one) => one.outerHTML.slice(0, 200));
      });
      expect(faults).toEqual([]);
    }
    await page.locator('.recent .narrow .point').last().tap();
    expect(await page.innerText('#tip')).toBe(
      '20 May 11:20 to 12:00 UTC: 25×, 4,000 bad of 16,000',
    );
  },
);

test('groups, maintenance and a wrong address each lead somewhere, also without a script', async () => {
  const maintenance = [
    { from: '2026-05-18T02:00:00Z', to: '2026-05-18T04:00:00Z', reason: 'Failover' },
  ];
  const zones = specFor('payments', { id: 'by-zone', group_by: ['zone'], maintenance });
  const { page, whole } = await open(
    { 'slo-specs/zones.yaml': zones },
    { javaScriptEnabled: false },
  );
  await page.goto('/slo/unheard-of');
  expect(await text(page, '.empty')).toBe('No such SLO See all SLOs.');
  await page.goto('/slo/shop/?range=1h');
  expect(page.url()).toMatch(/\/slo\/shop\?range=1h$/);
  expect((await page.goto('/slo/by-zoen')).status()).toBe(404);
  await page.click('text=by-zone');
  expect(await page.innerText('h1')).toBe('payments zone=west');
  await whole('/slo/by-zone?group=zone%3Deast');
  await page.click('.groups >> text=zone=east');
  expect(await page.innerText('.standing .badge')).toContain('OK');
  expect(await text(page, '.gate')).toBe(
    'Release gate for all 3 groups: Failed because of zone=west',
  );
  expect(await page.innerText('.recent .reason')).toMatch(/^No incident/);
  expect(await page.innerText('.interruptions')).toMatch(
    /2026-05-18 02:00 UTC\s+2h\s+Maintenance: Failover/,
  );
  expect(await page.locator('.period rect.maintenance').count()).toBe(1);
});

test("a composite's page shows its members' maintenance, as the report does", async () => {
  const maintenance = [
    { from: '2026-05-18T02:00:00Z', to: '2026-05-18T04:00:00Z', reason: 'Failover' },
  ];
  const weighted = ['shop', 'search'].map((slo) => ({ slo, weight: 1 }));
  const { page, visit } = await open({
    'slo-specs/shop.yaml': specFor('shop', { maintenance }),
    'slo-specs/all.yaml': specFor('all', { source: undefined, success_definition: { weighted } }),
  });
  await visit('/slo/all');
  expect(await text(page, '.interruptions')).toContain('02:00 UTC 2h Maintenance: Failover');
  expect(await page.locator('.period rect.maintenance').count()).toBe(1);
});

test.each(['light', 'dark'] as const)(
  "users' text stays text, and fits a phone with enough contrast, in %s",
  async (colorScheme) => {
    const hostile = `${HOSTILE[0]}"><img src=x>${'W'.repeat(80)}`;
    const keys = {
      id: 'odd',
      name: hostile,
      description: hostile,
      owner: hostile,
      labels: { team: hostile },
      annotations: { link: 'javascript:alert(1)' },
    };
    const files = {
      'slo-specs/odd.yaml': specFor('payments', keys),
      'slo-specs/dark.yaml': specFor('dark'),
    };
    const { page, whole, complaints } = await open(files, {
      colorScheme,
      viewport: { width: 360, height: 700 },
    });
    for (const path of ['/', '/slo/odd', `/?q=${encodeURIComponent(hostile)}`]) {
      await whole(path);
      await page.goto(path);
      expect(await page.innerText('main')).toContain(hostile);
      expect(await page.locator('main :is(script, img[src=x], [href^=javascript])').count()).toBe(
        0,
      );
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
      const ratios = await contrastsOf(page);
      expect(ratios.filter((ratio) => Math.max(ratio, 1 / ratio) < 4.5)).toEqual([]);
      expect(ratios[0] > 1).toBe(colorScheme === 'dark');
    }
    expect(complaints).toEqual([]);
  },
);

test('an open page keeps its figures while Prometheus is killed, and goes on when it is back', async () => {
  const { page, clock, until, visit, url } = await open({}, {}, '1s');
  await visit('/slo/payments');
  const overview = await browser.newPage();
  await overview.goto(`${url}/?status=critical,ok`);
  const order = () => overview.locator('.slos .name a').allInnerTexts();

  await prometheus.stop();
  await until('/', ({ body }) => body.includes('Nothing can be measured'));
  clock.now += 120;
  await until('/gate', ({ body }) => body.includes('12:02:00Z'));
  for (const one of [page, overview]) {
    await refresh(one);
    await one.waitForSelector('#age:text("2m")');
    expect(await text(one, '.bar-top')).toContain('As of 12:00 UTC, 2m ago');
    expect(await text(one, '.notices')).toContain('Nothing can be measured');
    expect(await text(one, '.gate >> nth=0')).toContain('Could not tell');
  }
  expect(await order()).toEqual(['payments', 'shop']);
  expect(await text(page, '.recent .reason')).toContain('since 11:20 UTC');

  prometheus = await startPrometheus(ALL_HISTORY, { port: Number(new URL(prometheus.url).port) });
  await page.waitForSelector('.standing.critical');
  await page.waitForSelector('.recent >> text=(42m ago)');
  await overview.waitForSelector('.badge.critical');
  expect(await text(overview, 'main')).toMatch(
    /As of 12:02 UTC(?!.*(can be measured|figures are from))/,
  );
});

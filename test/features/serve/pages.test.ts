import type { Browser, BrowserContextOptions } from 'playwright-core';
import { startPrometheus } from '../../support';
import { contrastsOf, launchChromium } from '../../support/browser';
import { specFor } from '../check/services';
import { HOSTILE } from '../report/fixtures';
import { HISTORY, SPECS, startServe } from './support';

let browser: Browser;
let prometheus: string;
beforeAll(async () => {
  [browser, { url: prometheus }] = await Promise.all([launchChromium(), startPrometheus(HISTORY)]);
});
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
afterAll(() => browser?.close());

async function open(files = {}, options: BrowserContextOptions = {}, interval = '1h') {
  const serve = await startServe(prometheus, ['--interval', interval], {
    files: { ...SPECS, ...files },
  });
  await serve.ready();
  const page = await browser.newPage({ baseURL: serve.url, ...options });
  page.setDefaultTimeout(90_000);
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
  return { ...serve, page, complaints, names, rows };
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
  await page.focus('.recent .point[tabindex="0"]');
  expect(await page.innerText('#tip')).toBe('Up to 20 May 12:00: 25×, 500 bad of 2,000');
  await page.keyboard.press('Home');
  await page.keyboard.press('ArrowRight');
  expect(await page.innerText('#tip')).toBe('Up to 20 May 06:10: 0×, 0 bad of 1,500');
  await page.locator('.period .point').last().hover();
  expect(await page.innerText('#tip')).toBe('20 May 12:00: 86.8% left');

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
    `${url}/?label=team%3Dweb&status=exhausted`,
    ['search'],
  ]);
  expect(await page.inputValue('[aria-label=team]')).toBe('team=web');
});

test('a page refreshes itself, keeps the focus, and says when the server is gone', async () => {
  const { page, write, rows, stop } = await open({}, {}, '1s');
  await page.focus('.slos >> text="shop"');
  write({ 'slo-specs/new.yaml': specFor('new') });
  await rows(4);
  expect(await page.innerText(':focus')).toBe('shop');
  await stop();
  expect(await page.locator('#offline:visible').innerText()).toContain('does not answer');
});

test('groups, maintenance and a wrong address each lead somewhere, also without a script', async () => {
  const maintenance = [
    { from: '2026-05-18T02:00:00Z', to: '2026-05-18T04:00:00Z', reason: 'Failover' },
  ];
  const zones = specFor('payments', { id: 'by-zone', group_by: ['zone'], maintenance });
  const { page, whole } = await open(
    { 'slo-specs/zones.yaml': zones },
    { javaScriptEnabled: false },
  );
  expect((await page.goto('/slo/by-zoen')).status()).toBe(404);
  await page.click('text=by-zone');
  expect(await page.innerText('h1')).toBe('payments zone=west');
  await whole('/slo/by-zone?group=zone%3Deast');
  await page.click('.groups >> text=zone=east');
  expect(await page.innerText('.standing .badge')).toContain('OK');
  expect(await page.innerText('.recent .reason')).toMatch(/^No incident/);
  expect(await page.innerText('.interruptions')).toMatch(
    /2026-05-18 02:00 UTC\s+2h\s+Maintenance: Failover/,
  );
  expect(await page.locator('.period rect.maintenance').count()).toBe(1);
});

test.each(['light', 'dark'] as const)(
  "users' text stays text, and fits a phone with enough contrast, in %s",
  async (colorScheme) => {
    const text = `${HOSTILE[0]}"><img src=x>${'W'.repeat(80)}`;
    const keys = {
      id: 'odd',
      name: text,
      description: text,
      owner: text,
      labels: { team: text },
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
    for (const path of ['/', '/slo/odd', `/?q=${encodeURIComponent(text)}`]) {
      await whole(path);
      await page.goto(path);
      expect(await page.innerText('main')).toContain(text);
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

import type { Browser, BrowserContextOptions } from 'playwright-core';
import { printable } from '../../../src/core/model/text';
import { reportViews } from '../../../src/features/report';
import type { PeriodReport } from '../../../src/features/report/types';
import { time } from '../../core/engine/fixtures';
import { contrastsOf, launchChromium } from '../../support/browser';
import { APRIL, HOSTILE, reportNamed, reportOf, reviewOf } from './fixtures';

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
afterAll(() => browser?.close());

async function open(report: PeriodReport, options: BrowserContextOptions = {}) {
  const page = await browser.newPage({ offline: true, ...options });
  const complaints: string[] = [];
  page.on('request', (request) => complaints.push(request.url()));
  page.on('console', (message) => complaints.push(message.text()));
  await page.setContent(reportViews(report).html());
  return { page, complaints };
}

const since = time('2026-04-16');
const half = { bursts: APRIL.bursts.filter(([at]) => at > since), scraped: { start: since } };
const report = reportOf(
  [
    ...reviewOf('2026-04', { slo: { name: 'Strict', target: 0.998, labels: { team: 'web' } } }),
    ...reviewOf('2026-04', { slo: { name: 'Dark' }, histories: [] }),
    ...reviewOf('2026-04', { slo: { name: 'New' }, histories: [half] }),
  ],
  ['team'],
);

it('says how the period went, loads nothing and has no fault', async () => {
  const { page, complaints } = await open(report);
  expect(await page.innerText('.lead')).toBe(
    '1 of 2 objectives met, 1 missed; 1 more could not be judged. Strict missed the target. The costliest incident, on 10 Apr, took 100.1% ' +
      'of the budget of Strict. There is no verdict for Dark.',
  );
  await page.click('#result-0 summary');
  expect(await page.locator('#result-0 details tbody tr:visible').count()).toBe(30);
  expect(
    await page
      .locator('.overview a')
      .evaluateAll((links) =>
        links.map(({ hash }) => document.querySelector(`${hash} h3`).textContent),
      ),
  ).toEqual(['Strict', 'Dark', 'New']);
  expect(complaints).toEqual([]);
});

it('draws the figures to scale, and a gap as a gap', async () => {
  const { page } = await open(report);
  const box = (selector: string) =>
    page
      .locator(selector)
      .first()
      .evaluate((node) => node.getBoundingClientRect().toJSON());
  const [line, zero, plot] = await Promise.all(
    ['.line', '.zero', '.plot > svg'].map((part) => box(`#result-0 ${part}`)),
  );
  // From 100% down to -50%, so a third of the line's height lies below zero.
  expect((line.bottom - zero.top) / line.height).toBeCloseTo(1 / 3, 1);
  const worstDay = await box('#result-0 .over');
  const daily = await box('#result-0 figure + figure .plot > svg');
  expect(Math.ceil(((worstDay.x - daily.x) / daily.width) * 30)).toBe(10);
  expect((await box('#result-2 .gap')).width / plot.width).toBeCloseTo(0.5, 2);
  expect((await box('#result-2 .line')).width / plot.width).toBeCloseTo(0.5, 1);
});

it.each(['light', 'dark'] as const)(
  'has enough contrast in all its text, in %s',
  async (colorScheme) => {
    const { page } = await open(report, { colorScheme });
    const ratios = await contrastsOf(page);
    expect(ratios.filter((ratio) => Math.max(ratio, 1 / ratio) < 4.5)).toEqual([]);
    expect(ratios[0] > 1).toBe(colorScheme === 'dark');
  },
);

/** The widest that a verdict and an incident's cells get, beside a breakdown. */
const wordy = reportOf(
  reportNamed('x').results.map((result) => ({
    ...result,
    leftOut: ['maintenance', 'outage'],
    incidents: result.incidents.map((one) => {
      return {
        ...one,
        end: '2026-04-22T13:55:00Z',
        ongoing: true,
        outage: 'targets_down',
        bad: 123_456_789,
        cost: 123.456,
      };
    }),
  })),
  ['x'],
);

it('fits phones and A4, whatever the names and incidents', async () => {
  const all = [report, wordy, reportNamed('x'.repeat(120))];
  const { page } = await open(
    reportOf(
      all.flatMap(({ results }) => results),
      ['team', 'x'.repeat(120)],
    ),
  );
  for (const [width, media] of [
    [320, 'screen'],
    [390, 'screen'],
    [688, 'print'],
  ] as const) {
    await page.setViewportSize({ width, height: 740 });
    await page.emulateMedia({ media });
    const tooWide = await page.evaluate(() =>
      [...document.querySelectorAll('html, .card, .scroll')]
        .filter((node) => node.scrollWidth > node.clientWidth)
        .map((node) => node.parentElement?.className),
    );
    expect({ width, tooWide }).toEqual({ width, tooWide: [] });
  }
});

it('prints dark on white, also from a dark screen', async () => {
  const { page } = await open(report, { colorScheme: 'dark' });
  await page.emulateMedia({ media: 'print' });
  expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe(
    'rgb(255, 255, 255)',
  );
  const pdf = (await page.pdf({ format: 'A4' })).toString('latin1');
  expect(pdf.match(/\/Type \/Page\b/g).length).toBeLessThanOrEqual(3);
});

it('shows hostile names as text', async () => {
  const name = HOSTILE.join(' ');
  const { page, complaints } = await open(reportNamed(name));
  expect(await page.textContent('h3')).toContain(printable(name));
  expect([await page.locator('script, img').count(), complaints]).toEqual([0, []]);
});

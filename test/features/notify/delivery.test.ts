import { createApp } from '../../../src';
import { printable } from '../../../src/core/model/text';
import { freePort } from '../../../src/features/demo/server';
import { type Interceptor, startProxy, tempFolder } from '../../support';
import { HOSTILE, reportNamed, reportOf, reviewOf } from '../report/fixtures';
import { projectWith, resultsOf } from './fixtures';

const PATH = '/services/T0001/B0002/sEcReTkEy';

async function slackWith(intercept: Interceptor = () => ({ body: 'ok' }), keys: object = {}) {
  const mock = await startProxy(undefined, intercept);
  const project = projectWith({
    chat: { type: 'slack', url: mock.url + PATH, default: true, ...keys },
  });
  return { ...project, mock, payload: () => JSON.parse(mock.requests.at(-1)?.body ?? '') };
}

const textsOf = ({ blocks }) => blocks.flatMap((block) => block.text ?? block.elements ?? []);

describe('Slack', () => {
  it('is told what is wrong, why, and when it has recovered', async () => {
    const { check, mock, payload } = await slackWith();
    const results = resultsOf('critical');
    expect((await check(results)).stderr).toBe('Notified chat: SLO check: 1 critical\n');
    expect(mock.requests[0]).toMatchObject({
      path: PATH,
      headers: { 'content-type': 'application/json' },
    });
    expect(payload().text).toBe(`SLO check: 1 critical\n\n🔥 CRITICAL  Shop\n${results[0].reason}`);
    await check(resultsOf('ok'));
    expect(payload().text).toContain(
      '✅ RECOVERED  Shop\nIt was CRITICAL since 2026-05-20T12:00:00Z.',
    );
  });

  it('is told afterwards what it missed, with the time and the reason', async () => {
    const { check, mock, payload } = await slackWith(() => ({ status: 500 }), { retries: 0 });
    const results = resultsOf('critical');
    await check(results);
    mock.intercept = () => ({ body: 'ok' });
    await check(resultsOf('ok'));
    expect(payload().text.split('\n\n')).toEqual([
      'SLO check: 1 recovered, 1 delivered late',
      '✅ RECOVERED  Shop\nIt was CRITICAL since 2026-05-20T12:00:00Z.',
      `🔥 CRITICAL  Shop, at 2026-05-20T12:00:00Z (delivered late)\n${results[0].reason}`,
    ]);
  });

  it.each(HOSTILE)('shows %j as text', async (name) => {
    const { check, report, payload } = await slackWith();
    for (const send of [
      () => check(resultsOf('critical', { name })),
      () => report(reportNamed(name), 'current'),
    ]) {
      await send();
      const texts = [payload(), ...textsOf(payload())].map(({ text }) => text).join('\n');
      expect(texts).not.toMatch(/[<>]|[^\P{Cc}\n]|^::/mu);
      expect(texts).toContain(printable(name).replaceAll('<', '&lt;').replaceAll('>', '&gt;'));
      expect(payload().mrkdwn).toBe(false);
      expect(new Set(textsOf(payload()).map(({ type }) => type))).toEqual(new Set(['plain_text']));
    }
  });

  it("stays within Slack's limits, and says how many it left out", async () => {
    const { check, payload } = await slackWith();
    const [one] = resultsOf('critical', { name: '&😀'.repeat(2000) });
    await check(Array.from({ length: 500 }, (_, i) => ({ ...one, id: `slo-${i}` })));
    const texts = textsOf(payload()).map(({ text }) => text);
    expect(payload().blocks.length).toBeLessThanOrEqual(50);
    expect(payload().text.length).toBeLessThan(4000);
    expect(texts.filter((text) => text.length > 3000 || /&(?!amp;)|\p{Cs}/u.test(text))).toEqual(
      [],
    );
    expect(JSON.stringify(payload()).length).toBeLessThanOrEqual(13_000);
    const shown = payload().blocks.filter(({ type }) => type === 'section').length;
    expect(texts.at(-1)).toContain(`${500 - shown} more are not shown`);
  });

  it('gets every report, with only the SLOs that are routed to it', async () => {
    const { report, mock, payload } = await slackWith(undefined, { default: false });
    const both = reportOf([
      ...reviewOf('2026-04', { slo: { notify: ['chat'] } }),
      ...reviewOf('2026-04', { slo: { id: 'b', name: 'Other' } }),
    ]);
    await report(both, '2026-04');
    await report(both, '2026-04');
    expect(mock.requests).toHaveLength(2);
    expect(payload().text).toBe(
      'SLO report, April 2026: 1 of 1 objective met\n\n✅ Met  Shop\n' +
        '99.70% meets the target of 99%, with 70% of the budget left.',
    );
  });
});

describe('a failed delivery', () => {
  it.each<[string, Interceptor, RegExp, number]>([
    [
      'a refusal',
      () => ({ status: 404, body: 'channel_not_found' }),
      /HTTP 404 \(channel_not_found\)/,
      1,
    ],
    [
      'an echo',
      ({ target }) => ({ status: 400, body: `no ${target}` }),
      /HTTP 400 \(no [/*]+\)/,
      1,
    ],
    ['a redirect', () => ({ status: 302, headers: { location: '/login' } }), /a redirect/, 1],
    ['a login page', () => ({ body: '<html>Sign in</html>' }), /a web page/, 1],
    ['a server fault', () => ({ status: 500 }), /HTTP 500/, 3],
    ['a dropped connection', () => 'drop', /closed the connection/, 3],
    ['silence', () => 'hang', /did not answer within 0.5s\.\n/, 1],
  ])('names %s, and no secret', async (fault, intercept, cause, tries) => {
    const timeout = fault === 'silence' ? '500ms' : '30s';
    const { check, mock } = await slackWith(intercept, { timeout });
    const { delivered, stderr } = await check(resultsOf('critical'));
    expect(delivered).toBe(false);
    expect(stderr).toMatch(/^error: could not notify "chat": /);
    expect(stderr).toMatch(cause);
    expect(stderr).not.toContain('sEcReTkEy');
    expect(mock.requests).toHaveLength(tries);
  });

  it('is tried again at once after a rate limit', async () => {
    const replies = [{ status: 429, headers: { 'retry-after': '0' } }, { body: 'ok' }];
    const { check } = await slackWith(() => replies.shift());
    expect((await check(resultsOf('critical'))).delivered).toBe(true);
  });

  it('is not tried again when Retry-After names a date that is far off', async () => {
    const limited = { status: 429, headers: { 'retry-after': 'Fri, 01 Jan 2100 00:00:00 GMT' } };
    const replies = [limited, { body: 'ok' }];
    const { check } = await slackWith(() => replies.shift());
    expect([(await check(resultsOf('critical'))).delivered, replies.length]).toEqual([false, 1]);
  });

  it('does not hold back the other receivers', async () => {
    const mock = await startProxy(undefined, () => ({ body: 'ok' }));
    const hook = (url: string) => ({ type: 'webhook', url, default: true, retries: 0 });
    const down = hook(`http://127.0.0.1:${await freePort()}${PATH}`);
    const { check } = projectWith({ down, unset: hook('${HOOK_URL}'), up: hook(mock.url) });
    const { delivered, stderr } = await check(resultsOf('critical'));
    expect([delivered, mock.requests.length]).toEqual([false, 1]);
    expect(stderr).toMatch(
      /"down": Cannot reach http:\/\/127.0.0.1:\d+[/*]+: connection refused\.\n/,
    );
    expect(stderr).toMatch(/"unset": slo.config.yaml:\d+: .*HOOK_URL is not set/);
  });
});

it("sends a webhook its own credentials, and a report's JSON", async () => {
  const mock = await startProxy(undefined, () => ({ status: 202 }));
  const keys = { authorization: { credentials: '${TOKEN}' }, headers: { 'X-Team': 'shop' } };
  const { report } = projectWith({
    hook: { type: 'webhook', url: `${mock.url}/in?key=1`, default: true, ...keys },
  });
  const april = reportOf(reviewOf('2026-04'));
  await report(april, '2026-04', { env: { TOKEN: 'hush', SLO_TOKEN: 'for-prometheus' } });
  const [{ target, headers, body }] = mock.requests;
  expect([target, headers.authorization, headers['x-team']]).toEqual([
    '/in?key=1',
    'Bearer hush',
    'shop',
  ]);
  expect(JSON.parse(body)).toEqual({ kind: 'report', summary: '1 of 1 objective met', ...april });
});

it.each([
  ['{ type: slak, url: "http://a" }', /Did you mean "slack"/],
  ['{ type: slack }', /needs an address/],
  ['{ type: slack, url: "http://a", sned: always }', /Did you mean "send"/],
  ['{ type: slack, url: ["http://a", "http://b"] }', /only an Alertmanager cluster/],
  ['{ type: pushgateway, url: "http://a", send: always }', /slack and webhook receivers only/],
  ['{ type: alertmanager, url: "http://a", expire_after: 5s }', /expire at once/],
  ['{ type: alertmanager, url: "http://a", labels: { slo: x } }', /cannot be a receiver's label/],
])('refuses the receiver %s', async (receiver, problem) => {
  const cwd = tempFolder({ 'slo.config.yaml': `receivers:\n  one: ${receiver}\n` });
  const { diagnostics } = await createApp({ cwd, env: {} })
    .loadProject()
    .catch((error) => error);
  expect(diagnostics.map(({ message, fix }) => `${message} ${fix}`)).toEqual([
    expect.stringMatching(problem),
  ]);
  expect(diagnostics[0].location.line).toBe(2);
});

import { HOUR, MINUTE } from '../../../src/core/model/time';
import { freePort } from '../../../src/features/demo/server';
import { AT, eventually, runCli, type RunOptions, tempFolder, writeFiles } from '../../support';
import { ago, between, lately, service, specFor } from '../check/services';

/** Payments has failed in one zone for 40 minutes, and search for six hours three days ago. */
export const HISTORY = [
  ...service('shop', 100, 0),
  ...['east', 'west', 'north'].flatMap((zone) =>
    service('payments', 100, zone === 'west' ? lately(40 * MINUTE, 100) : 0, { labels: { zone } }),
  ),
  ...service('search', 100, between(ago(80 * HOUR), ago(74 * HOUR), 50)),
];

export const SPECS = {
  'slo-specs/shop.yaml': specFor('shop', { labels: { team: 'web' } }),
  'slo-specs/search.yaml': specFor('search', { labels: { team: 'web' } }),
  'slo-specs/payments.yaml': specFor('payments', {
    labels: { team: 'money' },
    owner: 'treasury',
    runbook: 'https://example.com/runbook',
  }),
};

const stops: (() => Promise<unknown>)[] = [];
afterEach(() => Promise.all(stops.splice(0).map((stop) => stop())));

/** Runs `slo serve` in this process until the test ends, with a clock that the test moves. */
export async function startServe(
  prometheus: string,
  args: string[] = [],
  options: RunOptions = {},
) {
  const url = `http://127.0.0.1:${await freePort()}`;
  const [cwd, clock, interrupt] = [
    tempFolder(),
    { now: (options.now as number) ?? AT },
    new AbortController(),
  ];
  const flags = ['--url', prometheus, '--listen', new URL(url).host, '--interval', '1s'];
  const ended = runCli(['serve', ...flags, '--retries', '0', ...args], {
    files: SPECS,
    cwd,
    signal: interrupt.signal,
    ...options,
    now: () => clock.now,
  });
  const stop = () => (interrupt.abort(), ended);
  stops.push(stop);

  async function get(path: string, init?: RequestInit) {
    const reply = await fetch(url + path, init);
    return { status: reply.status, headers: reply.headers, body: await reply.text() };
  }
  type Reply = Awaited<ReturnType<typeof get>>;
  function until(path: string, holds: (reply: Reply) => unknown) {
    let last: Reply | undefined;
    return eventually(
      async () => (last = await get(path).catch(() => undefined)) && holds(last) && last,
      () => last?.body,
    );
  }
  const failure = ended.then(({ code, stderr }) => {
    if (code !== 0) throw new Error(stderr);
  });
  await Promise.race([until('/-/healthy', ({ status }) => status === 200), failure]);
  return {
    url,
    cwd,
    clock,
    stop,
    get,
    until,
    write: (files) => writeFiles(cwd, files),
    ready: () => until('/-/ready', ({ status }) => status === 200),
    /** A page, once all its details have been computed. */
    whole: (path: string) => until(path, ({ body }) => !body.includes('data-pending')),
  };
}

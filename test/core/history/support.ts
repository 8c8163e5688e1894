import { join } from 'node:path';
import {
  AT,
  type Interceptor,
  runCli,
  startPrometheus,
  startProxy,
  type SyntheticSeries,
  tempFolder,
} from '../../support';

/** The series without their samples from `start` up to `end`. */
export const without = (all: SyntheticSeries[], start: number, end: number) =>
  all.map((one) => ({ ...one, gaps: [...(one.gaps ?? []), [start, end] as const] }));

/**
 * One real server that stands for many, each of which has its metrics under a prefix of its own.
 * Returns a way to open a site: one URL and one ledger, with any of those servers behind them.
 */
export async function startServers<Name extends string>(
  histories: Record<Name, SyntheticSeries[]>,
  start = startPrometheus,
) {
  const names = Object.keys(histories);
  const all = Object.values<SyntheticSeries[]>(histories);
  const { url } = await start(
    all.flatMap((own, i) => own.map((one) => ({ ...one, metric: `s${i}:${one.metric}` }))),
  );
  const metrics = new Set(all.flat().map(({ metric }) => metric));
  const metric = new RegExp(`(?<![\\w"])(${[...metrics].join('|')})(?![\\w"])`, 'g');

  return async function openSite(spec: string, ledger = join(tempFolder(), 'ledger')) {
    const proxy = await startProxy(url, async (request, forward) => {
      const prefix = `s${names.indexOf(site.server)}:`;
      const params = Object.entries(request.params).map(([name, value]) => {
        return [
          name,
          ['query', 'match[]'].includes(name) ? value.replace(metric, `${prefix}$1`) : value,
        ];
      });
      const toServer = async () => {
        const { status, body } = await forward({ params: Object.fromEntries(params) });
        return { status, body: JSON.parse(JSON.stringify(body).replaceAll(`"${prefix}`, '"')) };
      };
      return (await site.intercept?.(request, toServer)) ?? toServer();
    });
    const run = (args: string[], { text = spec, now = AT } = {}) =>
      runCli(args, {
        files: { 'slo-specs/shop.yaml': text },
        now,
        env: { SLO_URL: proxy.url, SLO_LEDGER_DIR: ledger, SLO_RETRIES: '0' },
      });
    const site = {
      server: names[0] as Name,
      intercept: undefined as Interceptor | undefined,
      proxy,
      ledger,
      run,
      /** The first result of a check of `server`, which then stays behind the URL. */
      async check(server: Name, now = AT, args: string[] = [], text = spec) {
        site.server = server;
        proxy.requests.length = 0;
        const { stdout } = await run(['check', '-o', 'json', ...args], { text, now });
        return JSON.parse(stdout).results[0];
      },
      entries: async () => JSON.parse((await run(['ledger', '-o', 'json'])).stdout).entries,
    };
    return site;
  };
}

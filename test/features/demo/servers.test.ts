import { DAY, HOUR } from '../../../src/core/model/time';
import {
  AT,
  counter,
  last,
  startAlertmanager,
  startPrometheus,
  startPushgateway,
  startVictoriaMetrics,
  truth,
} from '../../support';

const awkward = 'a "quoted" \\ value\nwith ünïcode';
const jobs = counter('jobs_total', { name: awkward }, { from: AT - DAY, events: 0.5, initial: 7 });

test.each([
  ['Prometheus', startPrometheus],
  ['VictoriaMetrics', startVictoriaMetrics],
])('%s holds the history as soon as it has started, until it is stopped', async (_name, start) => {
  const server = await start([jobs]);
  const query = `${server.url}/api/v1/query?query=jobs_total&time=${AT}`;

  const { data } = await (await fetch(query)).json();
  expect(data.result).toEqual([
    { metric: { __name__: 'jobs_total', name: awkward }, value: [AT, '727'] },
  ]);
  expect(truth(jobs, last(HOUR))).toBe(30);

  await server.stop();
  await expect(fetch(query)).rejects.toThrow();
});

test.each([
  ['Alertmanager', startAlertmanager],
  ['Pushgateway', startPushgateway],
])('%s is ready on loopback', async (_name, start) => {
  const { url } = await start();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect((await fetch(`${url}/-/ready`)).status).toBe(200);
});

test('a server that cannot start says why', async () => {
  await expect(startPrometheus([], { flags: ['--no-such-flag'] })).rejects.toThrow(
    /prometheus did not start: .*no-such-flag/,
  );
});

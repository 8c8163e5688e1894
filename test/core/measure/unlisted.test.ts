import { evaluate, parseSpecs } from '../../../src';
import { HOUR } from '../../../src/core/model/time';
import { AT, counter, runCli, startPrometheus } from '../../support';

const series = (metric: string, labels: object, events: number) =>
  counter(metric, { instance: 'a', ...labels }, { from: AT - 3 * HOUR, events });

const history = [
  series('proxy_total', { job: 'edge', code: '200' }, 1000),
  series('proxy_total', { job: 'edge', code: '0' }, 1),
  series('proxy_total', { job: 'calm', code: '200' }, 1000),
  series('proxy_total', { job: 'calm', code: 'UNKNOWN' }, 0),
  series('classes_total', { job: 'mesh', code: '2' }, 999),
  series('classes_total', { job: 'mesh', code: '5' }, 1),
  series('wait_seconds_count', { job: 'edge', code: '0' }, 1),
  series('wait_seconds_bucket', { job: 'edge', code: '0', le: '1' }, 1),
  series('wait_seconds_count', { job: 'edge' }, 1),
];

let url: string;
beforeAll(async () => ({ url } = await startPrometheus(history)));

const spec = (metric: string, http_status: object, more = {}, name = 'shop') => ({
  name,
  target: 99,
  source: { metric, labels: { http_status: 'code' } },
  success_definition: { http_status, ...more },
});

async function check(sli: object) {
  const { slos } = await parseSpecs(JSON.stringify({ sli }));
  const [result] = (await evaluate(slos, { url, at: new Date(AT * 1000) })).results;
  const notes = result.notes.filter(({ code }) => code === 'unlisted_status');
  return { sli: result.sli, notes: notes.map(({ message }) => message) };
}

const EDGE = 'proxy_total{job="edge"}';

test.each([
  [spec(EDGE, { error: '5xx' }), /requests have code "0".* count as good\./],
  [spec(EDGE, { success: '2xx' }), /requests have code "0".* count as bad\./],
  [
    spec('wait_seconds', { error: '5xx' }, { latency: { threshold: '1s' } }),
    /code "0" or no code.* count as good if they end in time or are left out/,
  ],
])('an unlisted value that is no HTTP status is named', async (sli, message) => {
  expect((await check(sli)).notes).toEqual([expect.stringMatching(message)]);
});

test.each([
  ['is listed', spec(EDGE, { error: ['5xx', 0] })],
  ['has no events, or is out of scope', spec('proxy_total{job="calm"}', { error: '5xx' })],
])('an odd value that %s gives no note', async (_, sli) => {
  expect((await check(sli)).notes).toEqual([]);
});

test('one-digit classes are counted, and are no odd values', async () => {
  expect(await check(spec('classes_total', { error: '5xx' }))).toEqual({ sli: 0.999, notes: [] });
});

test('SLOs without odd values share one look at the label, and count nothing more', async () => {
  const sli = ['a', 'b', 'c'].map((name) =>
    spec(`classes_total{job=~"mesh|${name}"}`, { error: '5xx' }, {}, name),
  );
  const files = { 'slo-specs/shop.yaml': JSON.stringify({ sli }) };
  const { stderr } = await runCli(['check', '--url', url, '--verbose'], { files });
  expect(stderr.split('\n').filter((line) => line.includes('[1-5]'))).toHaveLength(1);
});

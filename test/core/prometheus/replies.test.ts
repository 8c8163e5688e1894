import fc from 'fast-check';
import { parseJson } from '../../../src/core/model/text';
import { openEnvelope } from '../../../src/core/prometheus/envelope';
import { Fault } from '../../../src/core/prometheus/fault';
import { readResult } from '../../../src/core/prometheus/results';

const peer = { url: 'http://server', hasCredentials: false, quote: (text: string) => text };

function read(body: string) {
  return readResult(openEnvelope({ status: 200, headers: {}, body }, peer).data);
}

const matrix = (...result: unknown[]) => ({
  status: 'success',
  data: { resultType: 'matrix', result },
});

const decimal = fc
  .tuple(fc.maxSafeNat(), fc.nat(17))
  .map(([digits, places]) => (digits / 10 ** places).toFixed(places));
const plainValue = fc.oneof(decimal, fc.nat().map(String));
const anyValue = fc.oneof(plainValue, fc.constantFrom('NaN', '+Inf', '-1', '1e-07', '1e+21'));
const awkward = fc.constantFrom('values', '"values":[[1,"2"]]', '\\', ']]', 'é');

function repliesOf(value: fc.Arbitrary<string>) {
  const time = fc.nat(2e12).map((milliseconds) => milliseconds / 1000);
  const values = fc
    .array(fc.tuple(time, value), { minLength: 1, maxLength: 8 })
    .map((points) => points.sort(([a], [b]) => a - b));
  const series = fc.record({ metric: fc.dictionary(awkward, awkward), values });
  return fc.array(series, { maxLength: 4 }).map((result) => matrix(...result));
}

test('every sample is read as it was written', () => {
  const holds = fc.property(repliesOf(plainValue), (reply) => {
    expect(read(JSON.stringify(reply))).toEqual(
      reply.data.result.map(({ metric, values }) => ({
        labels: metric,
        times: values.map(([time]) => time),
        values: values.map(([, text]) => Number(text)),
      })),
    );
  });
  fc.assert(holds, { seed: 1, numRuns: 200 });
});

test('a damaged reply is read as JSON.parse would read it, or is refused', () => {
  const junk = fc.constantFrom('', '"', ']', '[', ',', '.', '1', 'x', ' ', '}');
  const damage = fc.record({ place: fc.nat(), length: fc.nat(2), text: junk });
  const holds = fc.property(repliesOf(anyValue), damage, (reply, { place, length, text }) => {
    const whole = JSON.stringify(reply);
    const at = place % whole.length;
    const damaged = whole.slice(0, at) + text + whole.slice(at + length);
    let series;
    try {
      series = read(damaged);
    } catch (error) {
      return expect(error).toBeInstanceOf(Fault);
    }
    expect(series).toEqual(readResult(parseJson(damaged)?.data));
  });
  fc.assert(holds, { seed: 2, numRuns: 500 });
});

test('no beginning of a reply passes for the whole', () => {
  const whole = JSON.stringify(
    matrix({
      metric: {},
      values: [
        [1, '2'],
        [3.5, 'NaN'],
      ],
    }),
  );
  for (let length = 0; length < whole.length; length++) {
    expect(() => read(whole.slice(0, length))).toThrow('cut off');
  }
});

test('NaN and the infinities keep their meaning', () => {
  const values = ['NaN', '+Inf', '-Inf', '1e-3', '-2'].map((text, time) => [time, text]);
  const [series] = read(JSON.stringify(matrix({ metric: {}, values })));
  expect(series.values).toEqual([NaN, Infinity, -Infinity, 0.001, -2]);
});

test('a native histogram is NaN, in its place among the floats', () => {
  const histograms = [[2, { count: '1' }]];
  const body = matrix({
    metric: {},
    values: [
      [1, '5'],
      [3, '6'],
    ],
    histograms,
  });
  expect(read(JSON.stringify(body))).toEqual([
    { labels: {}, times: [1, 2, 3], values: [5, NaN, 6] },
  ]);
});

test.each([
  ['a blank value', { values: [[1, '']] }],
  ['a word for a value', { values: [[1, 'many']] }],
  ['two points in a value', { values: [[1, '1.2.3']] }],
  ['a null value', { values: [[1, null]] }],
  [
    'times out of order',
    {
      values: [
        [2, '1'],
        [1, '1'],
      ],
    },
  ],
  ['a label that is no text', { metric: { code: 500 }, values: [[1, '1']] }],
  ['no samples at all', { metric: {} }],
])('%s is not a result', (_what, series) => {
  expect(read(JSON.stringify(matrix(series)))).toBeUndefined();
});

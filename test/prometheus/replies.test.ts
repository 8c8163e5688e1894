import { openEnvelope } from '../../src/prometheus/envelope';
import { readResult } from '../../src/prometheus/results';

const peer = { url: 'http://server', hasCredentials: false, quote: (text: string) => text };

function read(body: string) {
  return readResult(openEnvelope({ status: 200, header: () => undefined, body }, peer).data);
}

const matrix = (...result: unknown[]) => ({
  status: 'success',
  data: { resultType: 'matrix', result },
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

import fc from 'fast-check';
import { openEnvelope } from '../../src/prometheus/envelope';
import { Fault } from '../../src/prometheus/fault';
import { liftSamples } from '../../src/prometheus/samples';
import { parseJson, readResult } from '../../src/prometheus/shapes';

const peer = { url: 'http://server', hasCredentials: false, quote: (text: string) => text };

function read(body: string) {
  const { data, lists } = openEnvelope({ status: 200, header: () => undefined, body }, peer);
  return readResult(data, lists);
}

const matrix = (...result: unknown[]) => ({
  status: 'success',
  data: { resultType: 'matrix', result },
});

const value = fc.oneof(
  fc.double().map((number) =>
    String(number)
      .replace(/^Infinity/, '+Inf')
      .replace('Infinity', 'Inf'),
  ),
  fc
    .tuple(fc.maxSafeNat(), fc.nat(17))
    .map(([digits, places]) => (digits / 10 ** places).toFixed(places)),
  fc.nat().map(String),
);
const points = fc
  .array(
    fc.tuple(
      fc.nat(2e12).map((ms) => ms / 1000),
      value,
    ),
    { maxLength: 8 },
  )
  .map((list) => list.sort(([a], [b]) => a - b));
const tricky = fc.constantFrom('values', '"values":[[1,"2"]]', '\\', ']]', 'é');
const metric = fc.dictionary(tricky, tricky);
const reply = fc
  .array(fc.record({ metric, values: points }), { maxLength: 4 })
  .map((it) => matrix(...it));

test('the fast reading of samples agrees with JSON.parse', () => {
  const agrees = fc.property(reply, (json) => {
    const compact = JSON.stringify(json);
    const filled = json.data.result.filter((series) => series.values.length > 0);
    expect(liftSamples(compact).lists).toHaveLength(filled.length);
    expect(read(compact)).toHaveLength(json.data.result.length);
    expect(read(compact)).toEqual(read(JSON.stringify(json, null, 1)));
  });
  fc.assert(agrees, { seed: 1, numRuns: 500 });
});

test('a damaged reply is read as JSON.parse would read it, or is refused', () => {
  const junk = fc.constantFrom('', '"', ']', '[', ',', '.', '1', 'x', ' ', '}');
  const holds = fc.property(reply, fc.nat(), fc.nat(2), junk, (json, place, length, text) => {
    const whole = JSON.stringify(json);
    const at = place % whole.length;
    const damaged = whole.slice(0, at) + text + whole.slice(at + length);
    const parsed = parseJson(damaged);
    try {
      const series = read(damaged);
      if (parsed !== undefined) expect(series).toEqual(readResult(parsed.data, []));
    } catch (error) {
      expect(error).toBeInstanceOf(Fault);
    }
  });
  fc.assert(holds, { seed: 2, numRuns: 2000 });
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

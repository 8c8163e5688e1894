import fc from 'fast-check';
import { parseAllDocuments } from 'yaml';
import { parseDuration } from '../../../src/core/model/duration';
import { parseTarget } from '../../../src/core/model/percent';
import { isPerPush } from '../../../src/core/model/slo';
import { parseQuery } from '../../../src/core/promql/parse';
import { ratioQueries } from '../../../src/core/promql/ratio';
import { adviseOn } from '../../../src/features/validate/advice';
import { renderDiagnostics } from '../../../src/ui/diagnostics';
import { PLAIN } from '../../../src/ui/style';
import { examplesIn } from '../../docs/fences';
import { parse, sloOf, verdict } from './support';

const SETTINGS = { seed: 20_260_520, numRuns: 250 };
const examples = ['docs/specs.md', 'docs/kinds.md']
  .flatMap(examplesIn)
  .filter(({ kind }) => kind === 'spec')
  .map(({ text }) => text);

/** Whatever the input: SLOs that can be run, or errors that say where and what to do. */
function expectSound(content) {
  const { slos, diagnostics } = parse(content);
  for (const { location, fix } of diagnostics) {
    expect(Math.min(location.line, location.column)).toBeGreaterThan(0);
    expect(fix).toMatch(/\w/);
  }
  const printed = renderDiagnostics([...diagnostics, ...slos.flatMap(adviseOn)], PLAIN);
  expect(printed.replaceAll('\n', '')).not.toMatch(/\p{Cc}|\[object /u);
  for (const slo of slos) {
    expect(slo.id).not.toBe('');
    expect(slo.target > 0 && slo.target < 1).toBe(true);
    // No PromQL can count per-run values.
    if (isPerPush(slo.indicator)) continue;
    expect(parseQuery(ratioQueries(slo, 3600).errorRatio)).toHaveProperty('value');
  }
  return slos.length + diagnostics.length;
}

test('any bytes', () => {
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => void expectSound(Buffer.from(bytes))),
    SETTINGS,
  );
});

test('any slip of the hand in an example', () => {
  const piece = fc.oneof(
    fc.constantFrom(...'\n\t:-[]{}&*!|>"\'#%,', '<<: ', '---\n', '\u001b'),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  const property = fc.property(
    fc.constantFrom(...examples),
    fc.nat(),
    fc.nat(8),
    piece,
    (text, seed, cut, added) => {
      const at = seed % text.length;
      expectSound(text.slice(0, at) + added + text.slice(at + cut));
    },
  );
  fc.assert(property, SETTINGS);
});

function pathsIn(value, path = []) {
  const children = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  return children.flatMap(([key, child]) => [[...path, key], ...pathsIn(child, [...path, key])]);
}

test('any value at any key of an example', () => {
  const documents = examples.flatMap((text) => parseAllDocuments(text).map((one) => one.toJS()));
  const odd = [
    undefined,
    null,
    '',
    ' ',
    [],
    {},
    [[]],
    [null],
    [{}],
    0,
    -1,
    1e21,
    true,
    '__proto__',
    '1e999',
    { constructor: 1 },
  ];
  const value = fc.oneof(
    fc.constantFrom(...odd),
    fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' }),
  );
  const place = fc.constantFrom(
    ...documents.flatMap((document) => pathsIn(document).map((path) => ({ document, path }))),
  );
  const property = fc.property(place, value, ({ document, path }, replacement) => {
    const copy = JSON.parse(JSON.stringify(document));
    path.slice(0, -1).reduce((inner, key) => inner[key], copy)[path.at(-1)] = replacement;
    expect(expectSound(JSON.stringify(copy))).toBeGreaterThan(0);
  });
  fc.assert(property, { ...SETTINGS, numRuns: 700 });
});

test('any scope value selects itself, and nothing longer', () => {
  const property = fc.property(fc.string({ unit: 'grapheme', minLength: 1 }), (value) => {
    const slo = sloOf(
      JSON.stringify({
        sli: { name: 'a', target: 99, scope: { events: 'e', tenants: [value, '-'] } },
      }),
    );
    const verdicts = [value, `${value}x`].map((tenant) =>
      verdict(slo, { tenant, outcome: 'success' }),
    );
    expect(verdicts).toEqual(['good', 'excluded']);
  });
  fc.assert(property, { ...SETTINGS, numRuns: 100 });
});

test('any text is a usable target or duration, or is refused', () => {
  const text = fc.string({ unit: fc.constantFrom(...'0199.,%e-+ hms'), maxLength: 8 });
  const property = fc.property(text, (input) => {
    const { value = 0.5 } = parseTarget(input);
    expect(value > 0 && value < 1).toBe(true);
    expect(Number.isFinite(parseDuration(input) ?? 0)).toBe(true);
  });
  fc.assert(property, { ...SETTINGS, numRuns: 1000 });
});

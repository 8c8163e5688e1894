import fc from 'fast-check';
import { stringify } from 'yaml';
import { HOUR } from '../../../../src/core/model/time';
import { parseQuery } from '../../../../src/core/promql/parse';
import { ratioQueries } from '../../../../src/core/promql/ratio';
import { generator, object, openSlo, pyrra, sloth } from './files';
import { expectProblem, only, read } from './reading';

const named = (file: object, name: string) => ({ ...file, metadata: { name } });
const FILES = [sloth(), named(pyrra(), 'b'), named(openSlo(), 'c'), named(generator(), 'd')];

test('all formats share a folder with manifests and rule files', () => {
  const others = [
    { apiVersion: 'apps/v1', kind: 'Deployment', metadata: { name: 'a' }, spec: { replicas: 2 } },
    { apiVersion: 'v1', kind: 'Service', metadata: { name: 'a' } },
    { groups: [{ name: 'a', rules: [] }] },
  ];
  const { slos, problems } = read([...others, ...FILES]);
  expect(slos.map(({ format }) => format)).toEqual(['sloth', 'pyrra', 'openslo', 'slo-generator']);
  expect(problems).toEqual([]);
});

test('the list that kubectl prints is read, also as JSON', () => {
  const list = { apiVersion: 'v1', kind: 'List', items: [pyrra()] };
  expect(only(JSON.stringify(list)).id).toBe('lending');
});

test("the config's defaults fill in what a file cannot say", () => {
  const defaults = {
    labels: { env: 'prod' },
    notification: ['desk'],
    source: { stale_after: HOUR },
  };
  expect(only(pyrra(), defaults)).toMatchObject({
    labels: { env: 'prod' },
    notify: ['desk'],
    staleAfter: HOUR,
  });
});

test.each([
  [
    object('SLO', 'lending', {}, 'openslo.com/v2alpha'),
    'the version openslo.com/v2alpha is not read',
  ],
  [
    { ...generator(), apiVersion: 'sre.google.com/v3' },
    'the version sre.google.com/v3 is not read',
  ],
  [{ ...generator(), apiVersion: undefined }, 'it names no version'],
  [sloth({}, { version: 'prometheus/v2' }), 'the version prometheus/v2 is not read'],
])('an SLO in another version is never skipped: %#', (file, reason) => {
  expect(read(file).slos).toMatchObject([{ indicator: { kind: 'unsupported', reason } }]);
  expectProblem(file, reason, 'openslo/v1');
});

test('nor is one whose kind is misspelled', () => {
  expectProblem({ ...pyrra(), kind: 'ServiceLevelObjectiv' }, 'error: ', 'ServiceLevelObjective?');
});

/** A copy in which the value that `steps` leads to is replaced. */
function damaged(value: unknown, [step, ...rest]: number[], junk: unknown): unknown {
  if (step === undefined || typeof value !== 'object' || value === null) return junk;
  const keys = Object.keys(value);
  const key = keys[step % keys.length];
  const copy = Array.isArray(value) ? [...value] : { ...value };
  return Object.assign(copy, { [key]: damaged(Reflect.get(value, key), rest, junk) });
}

test('a damaged file gives a diagnostic, or SLOs whose queries are valid', () => {
  const junk = fc.constantFrom<unknown>(
    undefined,
    null,
    '',
    'x',
    0,
    -1,
    true,
    [],
    [null],
    [[]],
    {},
    '1',
    '{{.window}}',
    'a or 1',
  );
  const steps = fc.array(fc.nat(), { maxLength: 7 });
  const property = fc.property(fc.constantFrom(...FILES), steps, junk, (file, path, value) => {
    // The last key holds the spec. Without the first ones a file is any other manifest.
    const last = Object.keys(file).length - 1;
    const { slos, diagnostics } = read(stringify(damaged(file, [last, ...path], value)));
    expect(slos.length + diagnostics.length).toBeGreaterThan(0);
    for (const slo of slos) {
      expect(parseQuery(ratioQueries(slo, HOUR)?.errorRatio ?? 'none')).toHaveProperty('value');
    }
  });
  fc.assert(property, { seed: 20260520, numRuns: 500 });
});

test('a kustomization is skipped, although it names no version', () => {
  expect(read({ resources: ['slos.yaml'] })).toMatchObject({ slos: [], problems: [] });
});

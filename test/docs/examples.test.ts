import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { parseAllDocuments } from 'yaml';
import { loadConfig } from '../../src/core/config/load';
import { parseSpecs } from '../../src/core/spec/parse';
import { runCli } from '../support/cli';
import { ROOT, tempFolder } from '../support/files';
import { examplesIn } from './fences';
import { PAGES } from './pages';

const examples = PAGES.flatMap(examplesIn);
const ofKind = (wanted) => examples.filter(({ kind }) => kind === wanted);

const SCHEMA_FILES = { spec: 'docs/slo.schema.json', config: 'docs/slo.config.schema.json' };
const shipped = (kind) => readFileSync(join(ROOT, SCHEMA_FILES[kind]), 'utf8');
const editors = {
  spec: new Ajv().compile(JSON.parse(shipped('spec'))),
  config: new Ajv().compile(JSON.parse(shipped('config'))),
};

function editorErrors(kind, text) {
  return parseAllDocuments(text, { merge: true }).flatMap((document) =>
    editors[kind](document.toJS()) ? [] : editors[kind].errors,
  );
}

test('every YAML fence has a known mark', () => {
  expect(examples.filter(({ kind }) => !['spec', 'config', 'other'].includes(kind))).toEqual([]);
});

test.each(ofKind('spec'))('the spec at $place loads', ({ place, text }) => {
  const { slos, diagnostics } = parseSpecs([{ name: place, content: text }]);
  expect(diagnostics).toEqual([]);
  expect(slos.length).toBeGreaterThan(0);
  if (slos.every(({ format }) => format === 'slo')) expect(editorErrors('spec', text)).toEqual([]);
});

test.each(ofKind('config'))('the config at $place loads', async ({ text }) => {
  const cwd = tempFolder({ 'slo.config.yaml': text });
  const config = loadConfig({ path: 'slo.config.yaml', cwd, env: {} });
  expect(config.file).toBe('slo.config.yaml');
  expect(editorErrors('config', text)).toEqual([]);
});

describe('the JSON Schemas', () => {
  test.each(Object.entries(SCHEMA_FILES))(
    'are what "slo validate --schema %s" writes to %s',
    async (kind) => {
      const { stdout } = await runCli(['validate', '--schema', kind]);
      expect(stdout).toBe(shipped(kind));
    },
  );

  test.each([
    'sli: { name: a, taget: 99% }',
    'sli: { name: a, alerting: { burn_rate_alerts: [{ window: 1h }] } }',
    'sli: { name: [a] }',
    'name: a',
  ])('refuse %s', (text) => {
    expect(editorErrors('spec', text)).not.toEqual([]);
  });

  test('allow x- keys', () => {
    expect(
      editorErrors('spec', 'x-a: 1\nsli: { name: a, x-b: [], scope: { x-c: { d: 1 } } }'),
    ).toEqual([]);
  });
});

import js from '@eslint/js';
import importSort from 'eslint-plugin-simple-import-sort';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Each folder of `core/` below `project/`, and the others that it may import. */
const layers = {
  model: [],
  promql: ['model'],
  document: ['model'],
  spec: ['model', 'document', 'promql'],
  prometheus: ['model'],
  config: ['model', 'document', 'spec', 'prometheus'],
  history: ['model'],
  measure: ['model', 'promql', 'prometheus', 'history'],
  diagnose: ['model', 'promql', 'prometheus'],
  engine: ['model'],
};

const outsideCore = ['ui', 'cli', 'features', 'library'];

const folders = (names) => `^(\\.\\./)+(${names.join('|')})(/|$)`;

const forbid = (files, ...patterns) => ({
  files: [`src/${files}`],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

/** From a file `depth` folders below `features/`, a path into another feature's insides. */
const featureGuard = (depth) =>
  forbid(
    `features/${'*/'.repeat(depth)}*.ts`,
    {
      regex: `^(\\.\\./){${depth}}[a-z]+/(?!types$)`,
      message: 'Import another feature through its index.ts, or its types.ts.',
    },
    { regex: folders(['library']), message: 'A feature does not know how it is called.' },
  );

const importGuards = [
  ...Object.entries(layers).map(([folder, allowed]) => {
    const others = Object.keys(layers).filter((name) => ![folder, ...allowed].includes(name));
    return forbid(`core/${folder}/**`, {
      regex: folders([...others, 'project', ...outsideCore]),
      message: `core/${folder}/ may import ${allowed.join(', ') || 'no other folder'}.`,
    });
  }),
  forbid('core/project/**', {
    regex: folders(['cli', 'features', 'library']),
    message: 'core/ knows no feature.',
  }),
  forbid('ui/**', {
    regex: folders(['cli', 'features', 'library', 'core/(?!model/)[a-z]+']),
    message: 'ui/ may import core/model/.',
  }),
  forbid('cli/*.ts', {
    regex: folders(['library', 'features/[a-z]+/[a-z-]+']),
    message: 'Import a feature through its index.ts.',
  }),
  ...[1, 2, 3].map(featureGuard),
  {
    files: ['src/*/**'],
    ignores: ['src/cli/**'],
    rules: {
      'no-restricted-globals': ['error', { name: 'process', message: 'Only cli/ knows process.' }],
    },
  },
];

export default tseslint.config(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  tseslint.configs.strict,
  { languageOptions: { globals: globals.node } },
  {
    plugins: { importSort },
    rules: { 'importSort/imports': ['error', { groups: [['^node:', '^@?\\w', '^\\.']] }] },
  },
  { files: ['src/**'], rules: { '@typescript-eslint/explicit-function-return-type': 'error' } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  { files: ['bin/**', '**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  importGuards,
  {
    files: ['src/core/engine/**'],
    rules: {
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now', message: 'engine/ has no clock: pass it the instant.' },
      ],
    },
  },
);

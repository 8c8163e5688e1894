import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Each folder below the application layer, and the folders that it may import. */
const layers = {
  model: [],
  promql: ['model'],
  document: ['model'],
  spec: ['model', 'document', 'promql'],
  prometheus: [],
  config: ['model', 'document', 'spec', 'prometheus'],
  ledger: ['model'],
  measure: ['model', 'promql', 'prometheus', 'ledger'],
  diagnose: ['model', 'promql', 'prometheus'],
  discover: ['model', 'promql', 'prometheus'],
  engine: ['model'],
  rules: ['model', 'promql'],
  explain: ['model', 'promql', 'rules'],
  diff: ['model', 'promql', 'rules', 'explain'],
  output: ['model'],
  notify: ['model', 'prometheus', 'output'],
  demo: ['model'],
};

const folders = [...Object.keys(layers), 'app', 'server', 'cli'];

/** `cli/` and `server/` reach these through `app/` alone, so that the library can do whatever a command does. */
const behindApp = [
  'ledger',
  'measure',
  'diagnose',
  'diagnose',
  'discover',
  'rules',
  'explain',
  'diff',
  'notify',
];

function forbidImports(folder, forbidden, message) {
  const patterns = [{ regex: `^(\\.\\./)+(${forbidden.join('|')})/`, message }];
  return {
    files: [`src/${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

const importGuards = [
  ...Object.entries(layers).map(([folder, allowed]) =>
    forbidImports(
      folder,
      folders.filter((name) => name !== folder && !allowed.includes(name)),
      `${folder}/ may import ${allowed.join(', ') || 'no other folder'}.`,
    ),
  ),
  forbidImports('app', ['server', 'cli'], 'app/ does not know how it is called.'),
  forbidImports('server', [...behindApp, 'cli'], 'Ask app/ for this.'),
  forbidImports('cli', behindApp, 'Ask app/ for this.'),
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
  { files: ['src/**'], rules: { '@typescript-eslint/explicit-function-return-type': 'error' } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  { files: ['bin/**'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  importGuards,
  {
    files: ['src/engine/**'],
    rules: {
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now', message: 'engine/ has no clock: pass it the instant.' },
      ],
    },
  },
);

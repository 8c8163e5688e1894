import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Each folder of src/, and the folders it may import. `cli/` may import them all. */
const layers = {
  model: [],
  promql: ['model'],
  document: ['model'],
  spec: ['model', 'document', 'promql'],
  prometheus: [],
  config: ['model', 'document', 'spec', 'prometheus'],
  ledger: ['model'],
  measure: ['model', 'promql', 'prometheus', 'ledger'],
  discover: ['model', 'promql', 'prometheus'],
  engine: ['model'],
  rules: ['model', 'promql'],
  explain: ['model', 'promql', 'rules'],
  output: ['model'],
  notify: ['model', 'output'],
  demo: ['model'],
  app: ['model', 'promql', 'prometheus', 'ledger', 'measure', 'engine'],
};

const importGuards = Object.entries(layers).map(([folder, allowed]) => {
  const others = [...Object.keys(layers), 'cli'].filter((name) => name !== folder);
  const forbidden = others.filter((name) => !allowed.includes(name));
  const regex = `^(\\.\\./)+(${forbidden.join('|')})/`;
  const message = `${folder}/ may import ${allowed.join(', ') || 'no other folder'}.`;
  return {
    files: [`src/${folder}/**`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
      'no-restricted-globals': ['error', { name: 'process', message: 'Only cli/ knows process.' }],
    },
  };
});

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

import { spawnSync } from 'node:child_process';
import { parse } from 'yaml';
import { findOnPath } from '../../src/features/demo/install/source';
import { tempFolder } from '../support/files';
import { examplesIn } from './fences';

const recipes = examplesIn('docs/releases.md').map(({ text }) => text);
const workflows = recipes.filter((text) => text.includes('runs-on:'));
const [workflow] = workflows;

test('the GitHub recipe deploys only after the gate, and not on its nightly run', () => {
  const { on, jobs } = parse(workflow);
  expect(Object.keys(on)).toEqual(['push', 'schedule']);
  expect(jobs.deploy).toMatchObject({ needs: 'slo', if: "github.event_name == 'push'" });
});

// Debian has no actionlint. .ci/run fetches it from conda-forge.
const withActionlint = findOnPath('actionlint', process.env) ? test : test.skip;

withActionlint('actionlint accepts the GitHub recipes', () => {
  const lint = (input: string) => spawnSync('actionlint', ['-'], { input, encoding: 'utf8' });
  expect(workflows.map(lint)).toMatchObject([1, 2].map(() => ({ status: 0, stdout: '' })));
  expect(lint(workflow.replace('needs: slo', 'needs: gate')).stdout).toContain('"gate"');
});

test.each([
  [0, 'canary promote'],
  [1, 'canary rollback'],
  [3, 'canary rollback'],
])("when verify exits %i, the GitLab recipe's script runs: %s", (code, steps) => {
  const { script } = parse(recipes.find((text) => text.startsWith('stages:'))).deploy;
  const input = ['chmod +x deploy.sh', `slo() { return ${code}; }`, ...script].join('\n');
  const cwd = tempFolder({ 'deploy.sh': '#!/bin/sh\necho "$1"\n' });
  const { status, stdout } = spawnSync('sh', ['-e'], { input, cwd, encoding: 'utf8' });
  expect([status, stdout.trim().replaceAll('\n', ' ')]).toEqual([code, steps]);
});

import { spawnSync } from 'node:child_process';
import { parse } from 'yaml';
import { tempFolder } from '../support/files';
import { examplesIn } from './fences';

const recipes = examplesIn('docs/guides/releases.md').map(({ text }) => text);
const workflow = recipes.find((text) => text.includes('runs-on:'));

test('the GitHub recipe deploys only after the gate, and not on its nightly run', () => {
  const { on, jobs } = parse(workflow);
  expect(Object.keys(on)).toEqual(['push', 'schedule']);
  expect(jobs.deploy).toMatchObject({ needs: 'slo', if: "github.event_name == 'push'" });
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

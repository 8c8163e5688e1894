import { spawnSync } from 'node:child_process';
import { parse } from 'yaml';
import { findOnPath } from '../../src/demo/install/source';
import { examplesIn } from './fences';

const workflow = examplesIn('docs/recipes.md').find(({ text }) => text.includes('runs-on:')).text;

test('the GitHub recipe deploys only after the gate, and not on its nightly run', () => {
  const { on, jobs } = parse(workflow);
  expect(Object.keys(on)).toEqual(['push', 'schedule']);
  expect(jobs.deploy).toMatchObject({ needs: 'slo', if: "github.event_name == 'push'" });
});

// Debian has no actionlint. .ci/run fetches it from conda-forge.
const withActionlint = findOnPath('actionlint', process.env) ? test : test.skip;

withActionlint('actionlint accepts the GitHub recipe', () => {
  const lint = (input: string) => spawnSync('actionlint', ['-'], { input, encoding: 'utf8' });
  expect(lint(workflow)).toMatchObject({ status: 0, stdout: '' });
  expect(lint(workflow.replace('needs: slo', 'needs: gate')).stdout).toContain('"gate"');
});

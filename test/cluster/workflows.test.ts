import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { examplesIn } from '../docs/fences';
import { ROOT, tempFolder } from '../support/files';

const read = (file: string) => readFileSync(join(ROOT, file), 'utf8');
const RELEASE = read('.github/workflows/release.yml');

/** In a repository that has the action, so that actionlint checks the inputs given to it. */
function lint(workflow: string) {
  const files = {
    '.git/HEAD': '',
    'action.yml': read('action.yml'),
    '.github/workflows/it.yml': workflow,
  };
  const { error, stdout, stderr } = spawnSync('actionlint', {
    cwd: tempFolder(files),
    encoding: 'utf8',
    env: process.env,
  });
  return error?.message ?? stdout + stderr;
}

test('actionlint accepts the release workflow', () => expect(lint(RELEASE)).toBe(''));

test("it accepts the manual's recipes, and would refuse an input that the action lacks", () => {
  const recipes = examplesIn('docs/guides/releases.md')
    .map(({ text }) => text.replaceAll('YOUR-ORG/slo@VERSION', './'))
    .filter((text) => text.includes('runs-on:'));
  expect(recipes.map(lint)).toEqual(['', '']);
  expect(lint(recipes[0].replace('token:', 'tokn:'))).toContain('input "tokn" is not defined');
});

test("it accepts the action's steps, which it reads only as a workflow's", () => {
  const { inputs, runs } = parse(read('action.yml'));
  const texts = Object.fromEntries(Object.keys(inputs).map((name) => [name, { type: 'string' }]));
  const jobs = { action: { 'runs-on': 'ubuntu-latest', steps: runs.steps } };
  expect(lint(stringify({ on: { workflow_call: { inputs: texts } }, jobs }))).toBe('');
});

describe("the release workflow's own scripts", () => {
  const { version } = JSON.parse(read('package.json'));
  function runStep(job: string, id: string, tag: string, after = '') {
    const cwd = tempFolder({ 'package.json': read('package.json'), 'release/.keep': '' });
    cpSync(join(ROOT, 'deploy'), join(cwd, 'deploy'), { recursive: true });
    const { run } = parse(RELEASE).jobs[job].steps.find((step) => step.id === id);
    const env = {
      PATH: process.env.PATH,
      HOME: cwd,
      GITHUB_REF_NAME: tag,
      REGISTRY: 'images.test/team',
    };
    return spawnSync('bash', ['-e', '-c', run + after], { cwd, env, encoding: 'utf8' });
  }

  test('refuse a tag that is not the version', () => {
    const statuses = [`v${version}`, 'v0.0.1'].map((tag) => runStep('test', 'version', tag).status);
    expect(statuses).toEqual([0, 1]);
  });

  test('pack a chart that runs the published image', () => {
    const render = 'helm template slo release/*.tgz --set prometheus.url=http://prometheus';
    const { stdout } = runStep('publish', 'chart', `v${version}`, render);
    expect(stdout).toContain(`image: "images.test/team/slo:${version}"`);
  });
});

/** Runs the steps of action.yml as GitHub's runner would. A folder stands for GitHub's cache. */
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { HOUR } from '../../src/core/model/time';
import {
  AT,
  counter,
  ROOT,
  startProcess,
  startPrometheus,
  startProxy,
  tempFolder,
} from '../support';

const action = parse(readFileSync(join(ROOT, 'action.yml'), 'utf8'));

const spec = (job: string) =>
  `sli: { name: ${job}, target: 99%, source: { metric: 'http_requests_total{job="${job}"}' }, success_definition: { http_status: { error: [5xx] } } }`;
const workspace = tempFolder(
  Object.fromEntries(['calm', 'hot', 'dark'].map((job) => [`slo-specs/${job}.yaml`, spec(job)])),
);

let url: string;
beforeAll(async () => {
  const requests = (job: string, status_code: string) =>
    counter('http_requests_total', { job, status_code }, { from: AT - 6 * HOUR, events: 100 });
  ({ url } = await startPrometheus([
    requests('calm', '200'),
    requests('hot', '200'),
    requests('hot', '500'),
  ]));
});

async function useAction(given: Record<string, string>, cache = new Map<string, string>()) {
  const temp = tempFolder({ path: '' });
  const context = { github: { job: 'gate' }, inputs: {}, steps: {} };
  const fill = (text = '') =>
    text.replace(
      /\$\{\{ (\S+) \}\}/g,
      (_, path) => path.split('.').reduce((at, key) => at?.[key], context) ?? '',
    );
  for (const name of Object.keys(action.inputs)) {
    context.inputs[name] = { url, ...given }[name] ?? fill(action.inputs[name].default);
  }
  let [code, log] = [0, ''];
  let restored: string[] = [];
  for (const step of action.runs.steps) {
    if (code !== 0 && !step.if?.startsWith('always()')) continue;
    const { path, key, 'restore-keys': prefix } = step.with ?? {};
    if (step.uses?.startsWith('actions/cache/restore@')) {
      const [, saved] = [...cache].findLast(([name]) => name.startsWith(fill(prefix))) ?? [];
      if (saved) cpSync(saved, fill(path), { recursive: true });
      restored = readdirSync(fill(path));
    } else if (step.uses?.startsWith('actions/cache/save@')) {
      if (!cache.has(fill(key))) cache.set(fill(key), fill(path));
    } else {
      const output = join(temp, `${step.id}.output`);
      const env = {
        PATH: `${readFileSync(join(temp, 'path'), 'utf8').trim() || temp}:${process.env.PATH}`,
        GITHUB_ACTION_PATH: ROOT,
        GITHUB_OUTPUT: output,
        GITHUB_PATH: join(temp, 'path'),
        GITHUB_RUN_ID: '1',
        RUNNER_TEMP: temp,
        ...Object.fromEntries(
          Object.keys(step.env ?? {}).map((name) => [name, fill(step.env[name])]),
        ),
      };
      const cwd = join(workspace, fill(step['working-directory']));
      const ended = await startProcess('bash', ['-e', '-o', 'pipefail', '-c', fill(step.run)], {
        cwd,
        env,
      }).ended;
      [code, log] = [ended.code, log + ended.stdout + ended.stderr];
      const lines = readFileSync(output, 'utf8').trim().split('\n');
      context.steps[step.id] = {
        outputs: Object.fromEntries(lines.map((line) => line.split('='))),
      };
    }
  }
  const [outcome, exitCode] = ['outcome', 'exit-code'].map((name) =>
    fill(action.outputs[name].value),
  );
  return { code, outcome, exitCode, log, restored };
}

const check = (id: string) => `check --at ${AT} --id ${id}`;

test.each([
  [check('calm'), 0, 'passed'],
  [check('hot'), 1, 'failed'],
  [check('dark'), 3, 'unknown'],
  ['chekc', 2, 'invalid'],
  ['check --id "calm', 2, 'invalid'],
  [' ', 2, 'invalid'],
])('the command %j exits %i, with the outcome %s', async (command, code, outcome) => {
  expect(await useAction({ command })).toMatchObject({ code, outcome, exitCode: String(code) });
});

test('the ledger of a gate that failed reaches the next run, and no job with another key', async () => {
  const cache = new Map();
  const command = check('hot');
  expect(await useAction({ command }, cache)).toMatchObject({ code: 1, restored: [] });
  expect(await useAction({ command }, cache)).toMatchObject({ code: 1, restored: ['ledger'] });
  expect(cache.size).toBe(2);
  expect(await useAction({ command, 'cache-key': 'gat' }, cache)).toMatchObject({ restored: [] });
});

test('inputs stay text', async () => {
  const text = '$(touch ran) `touch ran`; touch ran * $HOME';
  const server = await startProxy(url);
  const command = `${check('hot')}\n  --output json`;
  const quoted = await useAction({ command: `${command} --waive '${text}'` });
  const waive = `${text} "it's" --fail-on never`;
  const apart = await useAction({ command, waive, url: server.url, token: text });

  expect(JSON.parse(quoted.log).results[0].waiver.reason).toBe(text);
  expect(JSON.parse(apart.log).results[0].waiver.reason).toBe(waive);
  expect(server.requests[0].headers.authorization).toBe(`Bearer ${text}`);
  expect(existsSync(join(workspace, 'ran'))).toBe(false);
});

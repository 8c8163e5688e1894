import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOUR } from '../../src/core/model/time';
import {
  AT,
  BIN,
  counter,
  eventually,
  ROOT,
  runBin,
  startProcess,
  startPrometheus,
  startProxy,
  tempFolder,
} from '../support';

const EXAMPLES = join(ROOT, 'slo-specs', 'api.yaml');
const SPEC = `sli: { name: Jobs, source: { bad: 'jobs_total{ok="no"}', total: jobs_total }, target: 99% }`;

/** Runs a line of bash in which `slo` is the built CLI. */
function shell(line: string, cwd = tempFolder({ 'slo-specs/jobs.yaml': SPEC })) {
  const script = `slo() { "${process.execPath}" "${BIN}" "$@"; }; set -o pipefail; ${line}`;
  return startProcess('bash', ['-c', script], { cwd }).ended;
}

describe('standard output', () => {
  test('is written whole to a file', async () => {
    const cwd = tempFolder();
    expect((await shell(`slo rules ${EXAMPLES} > rules.yml`, cwd)).code).toBe(0);
    const { stdout } = await runBin(['rules', EXAMPLES]);
    expect(readFileSync(join(cwd, 'rules.yml'), 'utf8')).toBe(stdout);
  });

  test.each([
    ['on a full disk', 'slo rules > /dev/full', 'no space left on device'],
    ['when the room ends halfway', 'ulimit -f 1; slo rules > rules.yml', 'file too large'],
    ['under --help', 'slo --help > /dev/full', 'no space left on device'],
  ])('that cannot be written is exit code 3, %s', async (_when, line, cause) => {
    const { code, stderr } = await shell(line);
    expect(stderr).toContain(`error: cannot write standard output: ${cause}\n`);
    expect(code).toBe(3);
  });

  test('that cannot be written does not hide a failed gate, and ends a watch', async () => {
    const failing = counter('jobs_total', { ok: 'no' }, { from: AT - 2 * HOUR, events: 1 });
    const { url } = await startPrometheus([failing]);
    for (const more of ['', '--watch 1s']) {
      const run = await shell(`slo check --url ${url} --at ${AT} ${more} > /dev/full`);
      expect(run).toMatchObject({ code: 1, stderr: expect.stringContaining('standard output') });
    }
  });

  test('whose reader has left is no fault', async () => {
    const { child, ended } = startProcess(process.execPath, [BIN, 'rules', '-']);
    child.stdout.destroy();
    child.stdin.end(SPEC);
    expect(await ended).toMatchObject({ code: 0, stderr: '' });
  });
});

describe('against a server that never answers', () => {
  async function start(args: string[]) {
    const server = await startProxy(undefined, () => 'hang');
    const cwd = tempFolder({ 'slo-specs/jobs.yaml': SPEC });
    // A run that waited for its requests would outlast the test.
    const flags = ['--url', server.url, '--timeout', '1h'];
    return { server, ...startProcess(process.execPath, [BIN, ...args, ...flags], { cwd }) };
  }

  test.each([
    ['SIGINT', 130, 'check'],
    ['SIGTERM', 143, 'check'],
    ['SIGTERM', 143, 'check --watch'],
    ['SIGTERM', 143, 'report'],
    ['SIGTERM', 143, 'validate --live'],
    ['SIGTERM', 143, 'ledger refresh'],
  ] as const)('%s gives %i and no result from slo %s', async (signal, code, line) => {
    const { server, child, ended } = await start(line.split(' '));
    await eventually(() => server.requests.length > 0);
    child.kill(signal);
    expect(await ended).toMatchObject({ code, stdout: '', stderr: '' });
  });

  test('--deadline gives a whole report', async () => {
    const { ended } = await start(['check', '--deadline', '300ms', '--output', 'json']);
    const { code, stdout } = await ended;
    expect(JSON.parse(stdout).results).toMatchObject([{ notes: [{ code: 'deadline' }] }]);
    expect(code).toBe(3);
  });
});

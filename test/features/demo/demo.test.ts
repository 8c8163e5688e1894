import { readdirSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { freePort } from '../../../src/features/demo/server';
import {
  BIN,
  clockFromAt,
  eventually,
  ROOT,
  runBin,
  runCli,
  startProcess,
  tempFolder,
} from '../../support';

const urlIn = (text: string) => /http:\/\/127\.0\.0\.1:\d+/.exec(text)?.[0];

const isGone = (url: string) =>
  fetch(`${url}/-/ready`).then(
    () => false,
    () => true,
  );

const childrenOf = (pid: number) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ').map(Number);

/** From version 22.8, Node puts its own cache in the temporary folder. */
const onlyOursIn = (folder: string) => ({ TMPDIR: folder, NODE_DISABLE_COMPILE_CACHE: '1' });

/** The demo keeps all that it makes in the temporary folder. */
function startDemo(...args: string[]) {
  const scratch = tempFolder();
  const clock = clockFromAt();
  const env = { ...onlyOursIn(scratch), ...clock };
  const demo = startProcess(process.execPath, [BIN, 'demo', ...args], { cwd: ROOT, env });
  return { ...demo, clock, leftovers: () => readdirSync(scratch) };
}

test("shows the incident, exits 0 and leaves nothing, whatever the user's own set-up", async () => {
  const [home, scratch] = [tempFolder(), tempFolder()];
  const { code, stdout, stderr } = await runBin(['demo'], {
    cwd: tempFolder({ 'slo.config.yaml': 'not: [valid' }),
    env: {
      ...onlyOursIn(scratch),
      ...clockFromAt(),
      SLO_DATASOURCE: 'production',
      SLO_LEDGER_DIR: home,
    },
  });

  expect(stdout).toMatch(/critical +payments/i);
  expect(stdout).toMatch(/warning +batch/i);
  expect(stdout).toMatch(/ok +api/i);
  expect(stderr).toContain('demo --serve');
  expect(code).toBe(0);
  expect(await isGone(urlIn(stderr))).toBe(true);
  expect([...readdirSync(scratch), ...readdirSync(home)]).toEqual([]);
});

test('--serve prints commands that work, and outlives its Prometheus until Ctrl-C', async () => {
  const { child, output, ended, clock, leftovers } = startDemo('--serve');
  await eventually(
    () => output.stdout.includes(' init '),
    () => output.stderr,
  );
  const [exports] = /^ {2}export .*/m.exec(output.stdout);
  const commands = output.stdout.match(/^ {2}node bin\/slo\.js .*/gm);
  expect(commands.length).toBeGreaterThan(5);

  for (const command of commands.filter((line) => !line.includes('--watch'))) {
    const elsewhere = command.replace(/report\.html|my-specs/, `${tempFolder()}/$&`);
    const run = await startProcess('sh', ['-c', `${exports}; ${elsewhere}`], {
      cwd: ROOT,
      env: clock,
    }).ended;
    expect({ command, ...run }).toMatchObject({ code: command.endsWith('check') ? 1 : 0 });
  }

  const pages = urlIn(output.stdout);
  await eventually(async () => (await fetch(`${pages}/gate?id=payments`)).status === 412);

  expect(await (await fetch(`${pages}/slo/payments`)).text()).toMatch(
    /payments-oncall[^]*href="https:\/\/wiki.example.com\/runbooks\/payments"/,
  );

  // The demo's only child is the shell that watches over its Prometheus.
  const [shell] = childrenOf(child.pid);
  process.kill(childrenOf(shell)[0], 'SIGKILL');
  await eventually(() => output.stderr.includes('has stopped. The pages stay up'));
  expect((await fetch(pages)).status).toBe(200);

  process.kill(-child.pid, 'SIGINT');
  expect(await ended).toMatchObject({ code: 130, stderr: expect.not.stringContaining('error') });
  expect(await isGone(urlIn(output.stderr))).toBe(true);
  expect(await isGone(urlIn(output.stdout))).toBe(true);
  expect(leftovers()).toEqual([]);
});

test('Ctrl-C while it starts ends it quietly, and leaves nothing', async () => {
  const { child, ended, leftovers } = startDemo();
  await eventually(() => leftovers().length > 0);
  process.kill(-child.pid, 'SIGINT');

  expect(await ended).toMatchObject({ code: 130, stdout: '', stderr: '' });
  expect(leftovers()).toEqual([]);
});

test('not even kill -9 leaves the server running', async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const { child, ended, leftovers } = startDemo('--serve', '--port', String(port));
  await eventually(async () => leftovers().length > 0 && !(await isGone(url)));
  child.kill('SIGKILL');
  await ended;

  await eventually(() => leftovers().length === 0);
  expect(await isGone(url)).toBe(true);
});

test('a port that is taken is named', async () => {
  const holder = createServer();
  await new Promise((listening) => holder.listen(0, '127.0.0.1', listening));
  const { port } = holder.address() as AddressInfo;
  const run = await runCli(['demo', '--port', String(port)]).finally(() => holder.close());
  expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining(`port ${port} is in use`) });
});

test('without Prometheus or a way to get it, it gives the install command', async () => {
  const { code, stderr } = await runCli(['demo'], { env: { PATH: tempFolder() } });
  expect(stderr).toContain('sudo apt-get install prometheus');
  expect(code).toBe(3);
});

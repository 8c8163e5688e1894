import { execFileSync } from 'node:child_process';
import { chownSync, cpSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import which from 'which';
import { eventually, ROOT, startProcess, startPrometheus, tempFolder } from '../support';
import { AT, counter } from '../support/history';

// It needs root, buildah, runc and netavark. It needs no registry of images, since the base is made
// of this machine's own Node, npm and shell.
jest.setTimeout(900_000);

const storage = tempFolder({
  'policy.json': '{ "default": [{ "type": "insecureAcceptAnything" }] }',
});
const run = (program: string, ...args: string[]) =>
  execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe', env: process.env }).trim();
const buildah = (...args: string[]) =>
  run(
    'buildah',
    `--root=${storage}/root`,
    `--runroot=${storage}/run`,
    '--storage-driver=vfs',
    ...args,
  );
const policy = `--signature-policy=${storage}/policy.json`;

function assembleBase() {
  const container = buildah('from', policy, 'scratch');
  const root = buildah('mount', container);
  const copy = (from: string, to = from) =>
    cpSync(realpathSync(from), join(root, to), { recursive: true });
  for (const name of ['node', 'sh', 'env', 'find', 'ln', 'mkdir', 'mv']) {
    const program = which.sync(name);
    copy(program, `${name === 'env' ? '/usr' : ''}/bin/${name}`);
    for (const library of run('ldd', program).match(/\/\S+/g)) copy(library);
  }
  copy(dirname(dirname(realpathSync(which.sync('npm')))), '/lib/npm');
  run('ln', '-s', '/lib/npm/bin/npm-cli.js', join(root, 'bin/npm'));
  const { NODE_EXTRA_CA_CERTS: authorities } = process.env;
  if (authorities) copy(authorities);
  const variables = [
    'PATH=/usr/local/bin:/usr/bin:/bin',
    `npm_config_registry=${run('npm', 'config', 'get', 'registry')}`,
    'npm_config_cache=/npm-cache',
    'npm_config_prefer_offline=true',
    ...(authorities ? [`NODE_EXTRA_CA_CERTS=${authorities}`] : []),
  ];
  buildah('config', ...variables.map((one) => `--env=${one}`), container);
  buildah('commit', policy, '--rm', container, 'localhost/base');
}

let rootfs: string;
let image;

beforeAll(() => {
  assembleBase();
  const cache = `--volume=${run('npm', 'config', 'get', 'cache')}:/npm-cache`;
  const options = [policy, cache, '--isolation=chroot', '--pull=never', '--tag=localhost/slo'];
  // By default it asks for higher limits than a CI machine may have.
  const limits = ['--ulimit=nproc=4096', '--ulimit=nofile=4096'];
  buildah('build', ...options, ...limits, '--build-arg=BASE=localhost/base', ROOT);
  image = JSON.parse(buildah('inspect', '--type=image', 'localhost/slo')).OCIv1.config;
  rootfs = buildah('mount', buildah('from', policy, '--pull=never', 'localhost/slo'));
});

const containers: string[] = [];
afterAll(() =>
  containers.forEach((name) => run('runc', `--root=${storage}/runc`, 'delete', '--force', name)),
);

/** Runs the image as the chart does: as its user, with a read-only root and no capability. */
function startContainer(command: string[], { specs = tempFolder(), data = tempFolder() } = {}) {
  const bundle = tempFolder();
  run('runc', 'spec', `--bundle=${bundle}`);
  const spec = JSON.parse(readFileSync(join(bundle, 'config.json'), 'utf8'));
  const [uid, gid] = image.User.split(':').map(Number);
  for (const folder of [specs, data]) chownSync(folder, uid, gid);
  spec.root = { path: rootfs, readonly: true };
  spec.process = {
    args: command,
    env: image.Env,
    cwd: image.WorkingDir,
    user: { uid, gid },
    noNewPrivileges: true,
  };
  spec.mounts.push(
    { source: specs, destination: image.WorkingDir, options: ['bind', 'ro'] },
    { source: data, destination: '/data', options: ['bind'] },
  );
  // It shares the host's loopback, where the test's Prometheus listens.
  spec.linux.namespaces = spec.linux.namespaces.filter(({ type }) => type !== 'network');
  writeFileSync(join(bundle, 'config.json'), JSON.stringify(spec));
  containers.push(basename(bundle));
  return startProcess('runc', [
    `--root=${storage}/runc`,
    'run',
    `--bundle=${bundle}`,
    basename(bundle),
  ]);
}

test('it holds no source, build tool or cache, and adds under 70 MB to its base', () => {
  const app = join(rootfs, 'opt/slo');
  expect(readdirSync(app)).toEqual([
    'LICENSE',
    'bin',
    'dist',
    'node_modules',
    'package.json',
    'slo-specs',
  ]);
  expect(readdirSync(join(app, 'node_modules'))).not.toContain('esbuild');
  expect(parseInt(run('du', '-sm', '--apparent-size', app))).toBeLessThan(70);
});

test('it runs as a user other than root, and finds the packages that it loads late', async () => {
  const script = `
    await import('@kubernetes/client-node');
    await import('@aws-sdk/credential-provider-node');
    console.log(process.getuid());
    await fs.promises.writeFile('/opt/slo/x', '').catch(({ code }) => console.log(code));`;
  const node = ['sh', '-c', 'cd /opt/slo && node --input-type=module -e "$0"', script];
  expect(await startContainer(node).ended).toMatchObject({ code: 0, stdout: '65532\nEROFS\n' });
});

describe('against Prometheus', () => {
  const specs = () =>
    tempFolder({
      'slo-specs/shop.yaml': `sli: { name: Shop, target: 99%, success_definition: { http_status: { error: [5xx] } } }`,
    });
  let url: string;
  beforeAll(async () => {
    const hours = { from: AT - 6 * 3600 };
    const series = (status_code: string, events: number) =>
      counter('http_requests_total', { job: 'shop', status_code }, { ...hours, events });
    ({ url } = await startPrometheus([series('200', 999), series('500', 1)]));
  });

  test('check gives the budget with no warning, and keeps its ledger on the volume', async () => {
    const data = tempFolder();
    const args = ['check', `--url=${url}`, `--at=${AT}`, '--output=json'];
    const { code, stdout, stderr } = await startContainer([...image.Entrypoint, ...args], {
      specs: specs(),
      data,
    }).ended;
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    expect(JSON.parse(stdout).results[0].budget.remaining).toBeCloseTo(0.9);
    expect(readdirSync(join(data, 'slo/ledger'))).not.toEqual([]);
  });

  test('serve becomes ready, and as process 1 still ends on SIGTERM', async () => {
    const args = ['serve', `--url=${url}`, '--listen=127.0.0.1:0'];
    const { child, output, ended } = startContainer([...image.Entrypoint, ...args], {
      specs: specs(),
    });
    const [address] = await eventually(
      () => /http:\/\/127\S+\d/.exec(output.stderr),
      () => output.stderr,
    );
    await eventually(async () => (await fetch(`${address}/-/ready`)).ok);
    child.kill('SIGTERM');
    expect(await ended).toMatchObject({ code: 0 });
  });
});

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startProxy, writeFiles } from '../../support';
import { projectWith, resultsOf } from './fixtures';

/** What that release wrote after it had told `hook` that shop's zone west is critical. */
const writtenBy = (release: string) =>
  readFileSync(join(__dirname, 'released', `${release}.json`), 'utf8');

/** A project in whose data folder a release has left its file for this tenant. */
async function upgradedFrom(release: string, tenant?: string) {
  const hook = await startProxy(undefined, () => ({ body: 'ok' }));
  const { cwd, check } = projectWith({ hook: { type: 'webhook', url: hook.url, default: true } });
  const scope = JSON.stringify([join(cwd, 'slo.config.yaml'), '', null, tenant]);
  const id = createHash('sha256').update(scope).digest('hex').slice(0, 12);
  const file = `.local/share/slo/notified-${id}.json`;
  writeFiles(cwd, { [file]: writtenBy(release) });
  async function heard(west: 'ok' | 'critical', SLO_TENANT?: string, dryRun = false) {
    const settings = { notifyState: undefined, env: { SLO_TENANT }, dryRun };
    const { stderr } = await check(resultsOf({ east: 'ok', west }), settings);
    expect(stderr).not.toContain('warning:');
    return hook.requests.splice(0).flatMap(({ body }) => JSON.parse(body).changes);
  }
  return { heard, stored: () => readFileSync(join(cwd, file), 'utf8') };
}

const recovery = {
  group: { zone: 'west' },
  from: 'critical',
  to: 'ok',
  since: '2026-05-20T12:00:00Z',
};

test.each([
  ['0.1.0', undefined],
  ['0.2.0', 'prod'],
])('the state of %s is converted, except by a dry run', async (release, tenant) => {
  const { heard, stored } = await upgradedFrom(release, tenant);
  await heard('critical', tenant, true);
  expect(stored()).toBe(writtenBy(release));
  expect(await heard('critical', tenant)).toEqual([]);
  expect(JSON.parse(stored()).version).toBe(2);
  expect(await heard('ok', tenant)).toMatchObject([recovery]);
});

test('each tenant starts from the one file that 0.1.0 kept for all, and only once', async () => {
  const { heard } = await upgradedFrom('0.1.0');
  expect(await heard('ok', 'prod')).toMatchObject([recovery]);
  expect(await heard('ok', 'prod')).toEqual([]);
  expect(await heard('ok')).toMatchObject([recovery]);
});

test('no tenant starts from the file that 0.2.0 kept for runs without one', async () => {
  const { heard } = await upgradedFrom('0.2.0');
  expect(await heard('ok', 'prod')).toEqual([]);
  expect(await heard('ok')).toMatchObject([recovery]);
});

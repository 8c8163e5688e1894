import { startDemo } from '../src/features/demo/start';
import { held, HOST, newFolder, node, race, ROUNDS, type Run, show, slo } from './harness';
import { AT } from './services';

export async function benchStartUp(): Promise<void> {
  console.log('Start-up');
  const { bare, version, validate } = await race(
    {
      bare: () => node('-e', '0'),
      version: () => slo('--version'),
      validate: () => slo('validate'),
    },
    4 * ROUNDS,
  );
  show('node -e 0', bare);
  show('slo --version', version, held(version / bare, '× as long', 'at most', 3));
  show(
    'slo validate, on the examples',
    validate,
    held(validate / bare, '× as long', 'at most', 16),
  );
}

export async function benchIncidents(): Promise<void> {
  console.log('One SLO of the demo, with an empty ledger');
  const demo = await startDemo(AT, HOST);
  const run = (...args: string[]): Promise<Run> =>
    slo(
      ...args,
      'slo-specs/payment.yaml',
      '--url',
      demo.url,
      '--at',
      String(AT),
      '--ledger',
      newFolder(),
    );
  const { check, inspect, backtest } = await race({
    check: () => run('check'),
    inspect: () => run('inspect', 'payments'),
    backtest: () => run('backtest'),
  }).finally(() => demo.stop());
  show('slo check', check);
  show('slo inspect', inspect, held(inspect / check, '× as long', 'at most', 3));
  show('slo backtest, 30 days', backtest, held(backtest / check, '× as long', 'at most', 5));
}

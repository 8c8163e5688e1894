import { setTimeout as sleep } from 'node:timers/promises';
import type { DefineCommand } from '../../cli/command';
import { type Io, say, warn } from '../../cli/io';
import { type SharedOptions, sinceOption } from '../../cli/options';
import { outputOption, wasWritten, writeViews } from '../../cli/outputs';
import { startRun } from '../../cli/run';
import { isInteractive, styleOf } from '../../cli/terminal';
import { collect, duration } from '../../cli/values';
import { describeDuration } from '../../core/model/duration';
import { EXIT } from '../../core/model/result';
import { DAY, secondsOf } from '../../core/model/time';
import { truncate } from '../../ui/style';
import { DEFAULT_MAX_BURN, type Verification, type VerifyOptions } from './types';
import { verify } from './verify';
import { countVerdicts, describeChanges, FORMATS, type VerifyFormat, verifyViews } from './view';

interface Options extends SharedOptions<VerifyFormat>, Omit<VerifyOptions, 'at'> {
  readonly since: string;
  readonly for?: number;
  readonly interval?: number;
}

const DEFAULT_INTERVAL = 30;

const EXIT_ON = { pass: EXIT.passed, fail: EXIT.failed, inconclusive: EXIT.unknown };

const EXIT_CODES = `
Exit codes:
  0  pass: the release burns below --max-burn, or is better than the baseline
  1  fail: it burns above 1× and is worse than the baseline
  2  wrong usage, an invalid spec or config, or no specs
  3  inconclusive: too few events, missing data, crashes, or both sides alike`;

export const define: DefineCommand = (command, { io, exitWith }) => {
  const length = duration('Give a duration from 1s to 1d, such as 15m.', 1, DAY);
  command
    .description(
      'Say whether a release made things worse: a canary against the rest, or the time after it ' +
        'against the time before.',
    )
    .addOption(sinceOption('when the release began').makeOptionMandatory())
    .option(
      '--canary <name=value>',
      "a label of the canary's series, or name=~regex; repeatable",
      collect,
    )
    .option('--baseline <name=value>', 'compare the canary with these only; repeatable', collect)
    .option(
      '--max-burn <rate>',
      `the burn rate below which a release passes (default: ${DEFAULT_MAX_BURN})`,
      (text) => Number(text.replace(/[x×]$/, '')),
    )
    .option('--for <duration>', 'keep looking until this long after --since, or a fail', length)
    .option('--interval <duration>', `time between looks (default: ${DEFAULT_INTERVAL}s)`, length)
    .addOption(outputOption(FORMATS))
    .addSpecOptions()
    .addMeasureOptions()
    .addHelpText('after', EXIT_CODES)
    .example('slo verify --since 20m', 'Was the deploy of 20 minutes ago harmless?')
    .example('slo verify --since now --for 15m --canary track=canary', 'Watch over a new canary')
    .action(async (paths: string[], options: Options) => {
      const report = await runVerify(paths, options, io);
      const isWritten = await wasWritten(writeViews(options.output, verifyViews(report), io), io);
      exitWith(!isWritten && report.verdict === 'pass' ? EXIT.unknown : EXIT_ON[report.verdict]);
    });
};

async function runVerify(paths: string[], options: Options, io: Io): Promise<Verification> {
  const { for: length, interval = DEFAULT_INTERVAL } = options;
  const { workspace, loadSlos, evaluate } = startRun(options, io);
  const slos = await loadSlos(paths);
  const look = (since: string): Promise<Verification> =>
    evaluate((evaluation) => verify(workspace, slos, { ...options, ...evaluation, since }));

  let report = await look(options.since);
  if (length === undefined) return report;
  if (options.at !== undefined) {
    warn(io, '--at fixes the instant, so --for looks only once.');
    return report;
  }
  // The first look turns a duration into the time that every later one starts from.
  const end = secondsOf(report.since) + length;
  for (let previous: Verification | undefined; ; report = await look(report.since)) {
    const left = end - secondsOf(report.evaluatedAt);
    if (report.verdict === 'fail' || left <= 0) return report;
    for (const line of describeChanges(report, previous)) say(io, `${report.evaluatedAt} ${line}`);
    previous = report;
    await wait(Math.min(interval, left), left, report, io);
  }
}

/** On a terminal, a line counts down the time that is `left` meanwhile. */
async function wait(seconds: number, left: number, report: Verification, io: Io): Promise<void> {
  const { stderr, env, signal } = io;
  const show = (text: string): unknown =>
    isInteractive(stderr, env) &&
    stderr.write(`\r${truncate(text, styleOf(stderr, env).columns - 1)}\x1b[K`);
  try {
    for (let waited = 0; waited < seconds; waited++) {
      show(`So far ${countVerdicts(report)} · ${describeDuration(left - waited)} left`);
      await sleep(1000, undefined, { signal });
    }
  } finally {
    show('');
  }
}

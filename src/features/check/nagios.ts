import type { Command } from 'commander';
import type { Io } from '../../cli/io';
import { groupBy } from '../../core/model/collections';
import { isError, messageOf, UsageError } from '../../core/model/diagnostic';
import type { GatedReport, GatedResult } from '../../core/model/result';
import { listOf, printable } from '../../core/model/text';
import { countResults } from '../../ui/result-sentences';
import { caveatsOf, resultTitle, worstFirst } from '../../ui/results';
import { shownAs, statusWord } from '../../ui/status';
import { truncate } from '../../ui/style';
import { digestOf, isNews } from './digest';

/** The position of each is its exit code. */
const STATES = ['OK', 'WARNING', 'CRITICAL', 'UNKNOWN'] as const;

/** Nagios cuts a plugin's output at 8 KB, which must not fall in the performance data. */
const MOST_BYTES = { data: 3500, lines: 3000 };
const LONGEST_HEADLINE = 400;

export function nagiosExitCode(report: GatedReport): number {
  return STATES.indexOf(stateOf(report));
}

export function renderNagios(report: GatedReport): string {
  const { problems } = digestOf(report);
  const lines = problems.map(({ subject, text, worst }) => {
    return `${statusWord(shownAs(worst))} ${plain(`${subject}: ${text}`)}`;
  });
  const cause = problems.find(({ worst }) => worst.outcome === report.gate.outcome);
  const headline = cause ? `; ${plain(`${cause.subject}: ${cause.text}`)}` : '';
  const tagged = report.results.flatMap((result) =>
    caveatsOf(result).map((caveat) => ({ caveat, title: resultTitle(result) })),
  );
  const caveats = [...groupBy(tagged, ({ caveat }) => caveat)].map(([caveat, same]) => {
    const titles = same.map(({ title }) => title);
    return plain(`${caveat}: ${listOf(titles, 3)}`);
  });
  const aside = caveats.length > 0 ? truncate(` (${caveats.join('; ')})`, LONGEST_HEADLINE) : '';
  const data = worstFirst(report.results).flatMap(performanceData);
  return [
    `SLO ${stateOf(report)}: ${countResults(report)}${aside}${truncate(headline, LONGEST_HEADLINE)} | ` +
      fitting(data, MOST_BYTES.data).join(' '),
    ...(lines.length > 1 ? fitting(lines, MOST_BYTES.lines) : []),
    '',
  ].join('\n');
}

function fitting(items: readonly string[], mostBytes: number): string[] {
  let bytes = 0;
  return items.filter((item) => (bytes += Buffer.byteLength(item) + 1) <= mostBytes);
}

function stateOf({ gate, results }: GatedReport): (typeof STATES)[number] {
  if (gate.outcome !== 'passed') return gate.outcome === 'failed' ? 'CRITICAL' : 'UNKNOWN';
  return results.some(isNews) ? 'WARNING' : 'OK';
}

function performanceData(result: GatedResult): string[] {
  const label = plain(resultTitle(result)).replaceAll('=', ':').replaceAll("'", '"');
  const { remaining } = result.budget;
  const burn = result.windows.find(({ window }) => window === '1h')?.burnRate ?? null;
  const [warning, critical] = [result.policy?.warnBudget, result.gate.minBudget].map((limit) =>
    typeof limit === 'number' ? `${decimal(limit * 100)}:` : '',
  );
  const budget = remaining === null ? 'U' : `${decimal(remaining * 100)}%`;
  return [
    `'${label} budget'=${budget};${warning};${critical};;100`,
    `'${label} burn_1h'=${burn === null ? 'U' : decimal(burn)};;;0`,
  ];
}

/** Never with an exponent. */
function decimal(value: number): string {
  return value.toFixed(4).replace(/\.?0+$/, '');
}

/** A bar would start the performance data, and web interfaces may show the text as HTML. */
function plain(text: string): string {
  return printable(text).replaceAll('|', '¦').replaceAll('<', '‹').replaceAll('>', '›');
}

/**
 * To Nagios, exit code 2 means CRITICAL, so a mistake of usage must be UNKNOWN instead. This prints
 * that line, and returns an error that ends the run with exit code 3.
 */
export function asUnknown(error: unknown, io: Io): Error {
  const first = error instanceof UsageError ? error.diagnostics.find(isError) : undefined;
  const place = first?.location ? `${first.location.file}:${first.location.line}: ` : '';
  const cause = messageOf(error).replace(/^error: /, '');
  const message = first ? `${cause} (${place}${first.message})` : cause.replaceAll('\n', ' ');
  io.stdout.write(`SLO UNKNOWN: ${plain(message)}\n`);
  return new Error(message, { cause: error });
}

/** Does the same for what commander refuses, perhaps before it has come to `--output`. */
export function treatBadArgumentsAsUnknown(command: Command, io: Io): void {
  const isNagios = (): boolean => asksForNagios(command.parent?.args ?? []);
  const { outputError } = command.configureOutput();
  command
    .configureOutput({ outputError: (text, write) => isNagios() || outputError?.(text, write) })
    .exitOverride((error) => {
      throw error.exitCode !== 0 && isNagios() ? asUnknown(error, io) : error;
    });
}

function asksForNagios(args: readonly string[]): boolean {
  return args.some((arg, i) => {
    const followsFlag = args[i - 1] === '-o' || args[i - 1] === '--output';
    const format = followsFlag ? arg : /^(?:-o|--output=)(.+)/.exec(arg)?.[1];
    return /^nagios(=-)?$/i.test(format ?? '');
  });
}

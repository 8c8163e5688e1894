import { groupBy } from '../../core/model/collections';
import { formatTarget } from '../../core/model/numbers';
import { describePeriod } from '../../core/model/period';
import type { Indicator, Slo } from '../../core/model/slo';
import { listOf, plural, printable } from '../../core/model/text';
import { countDiagnostics } from '../../ui/diagnostics';
import { escapeMarkdown } from '../../ui/escape';
import { renderJson } from '../../ui/json';
import { PLAIN, type Style, wrap } from '../../ui/style';
import { type Column, escapedMarkdownTable, renderTable } from '../../ui/table';
import type { Validation } from './types';

/** A longer list would push the warnings off the screen. The JSON has every SLO. */
const MOST_LISTED = 20;

function kindOf(indicator: Indicator): string {
  if (indicator.kind === 'composite') return indicator.method;
  if (indicator.kind === 'events' && indicator.histogram) return 'latency';
  return indicator.kind === 'sliced_events' ? 'time_slices' : indicator.kind;
}

const COLUMNS: readonly Column<Slo>[] = [
  { heading: 'SLO', cell: ({ id }) => printable(id), shrinksTo: 30 },
  { heading: 'KIND', cell: ({ indicator }) => kindOf(indicator).replace('_', ' '), expendable: 1 },
  { heading: 'TARGET', cell: ({ target }) => formatTarget(target), align: 'right' },
  { heading: 'PERIOD', cell: ({ period }) => describePeriod(period).replace(/ \(.*/, '') },
  { heading: 'RULES', cell: ({ alerts }) => String(alerts.length), align: 'right' },
  {
    heading: 'FILE',
    cell: ({ location }) => printable(`${location.file}:${location.line}`),
    shrinksTo: 20,
    expendable: 2,
  },
];

/** The SLOs and a conclusion. The diagnostics themselves are for standard error. */
export function renderValidation(validation: Validation, style: Style): string {
  const { valid, slos } = validation;
  const said = slos.flatMap(({ id, notes: own }) => own.map(({ message }) => ({ id, message })));
  const notes = [...groupBy(said, ({ message }) => message)].map(([message, all]) => {
    const ids = listOf(
      all.map(({ id }) => id),
      3,
    );
    return wrap(printable(`${ids}: ${message}`), style.columns, '  ', '');
  });
  const listing = valid && slos.length <= MOST_LISTED ? renderTable(COLUMNS, slos, style) : '';
  const details = valid ? [listing, notes.join('\n')] : [];
  return `${[...details, conclusionOf(validation, style)].filter(Boolean).join('\n\n')}\n`;
}

/** Unlike the table, it holds the diagnostics. */
export function renderValidationMarkdown(validation: Validation): string {
  const { valid, slos, diagnostics } = validation;
  const problems = diagnostics.map(({ level, message, fix, location }) => {
    const place = location ? ` in ${location.file}:${location.line}` : '';
    const text = fix ? `${message}. ${fix}` : message;
    return `- **${escapeMarkdown(level + place)}:** ${escapeMarkdown(text)}`;
  });
  const notes = slos.flatMap(({ id, notes: own }) =>
    own.map(({ message }) => `- **${escapeMarkdown(id)}:** ${escapeMarkdown(message)}`),
  );
  const blocks = [
    `## SLO specs: ${valid ? 'valid' : 'invalid'}`,
    conclusionOf(validation, PLAIN),
    problems.join('\n'),
    valid && slos.length <= MOST_LISTED && escapedMarkdownTable(COLUMNS, slos),
    valid && notes.length > 0 && `### Notes\n\n${notes.join('\n')}`,
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

function conclusionOf({ valid, live, slos, diagnostics }: Validation, { chalk }: Style): string {
  const found = countDiagnostics(diagnostics);
  if (!valid) return chalk.red(`✖ Found ${found}.`);
  const subject = plural(slos.length, 'SLO is', 'SLOs are');
  const conclusion = `✔ ${subject} valid${live ? ', also on the server' : ''}`;
  return found ? chalk.yellow(`${conclusion}, with ${found}.`) : chalk.green(`${conclusion}.`);
}

export function renderValidationJson({ valid, live, slos, diagnostics }: Validation): string {
  return renderJson({
    schemaVersion: 1,
    valid,
    live,
    slos: slos.map(({ id, name, format, indicator, target, period, location, notes }) => {
      const kind = kindOf(indicator);
      return { id, name, format, kind, target, period: describePeriod(period), location, notes };
    }),
    diagnostics: diagnostics.map(({ level, code, message, fix = null, location = null }) => {
      return { level, code, message, fix, location };
    }),
  });
}

import { describeLabels } from '../../core/model/labels';
import { formatCount, formatPercent } from '../../core/model/numbers';
import { listOf, printable } from '../../core/model/text';
import { paintStatus } from '../../ui/status';
import { type Style, wrap } from '../../ui/style';
import type { ExplainedAlert, Explanation } from './types';

const INDENT = '  ';
const HANGING = 10;

export function renderExplanations(explanations: readonly Explanation[], style: Style): string {
  const rule = style.chalk.dim('─'.repeat(Math.min(style.columns, 80)));
  return `${explanations.map((one) => renderOne(one, style)).join(`\n\n${rule}\n\n`)}\n`;
}

function renderOne(explanation: Explanation, style: Style): string {
  const { objective, counting, documentation, differences, notes } = explanation;
  const prose = (lines: readonly string[]): string[] =>
    lines.map((line) => paragraph(line, style, INDENT.repeat(2), `${INDENT}- `));
  const sections: (readonly [heading: string, lines: readonly string[]])[] = [
    ['Objective', objective.map((line) => paragraph(line, style, INDENT))],
    [
      'What counts',
      [
        ...Object.entries(counting).flatMap(([name, lines]) => hanging(name, lines, style)),
        ...counterLines(explanation, style),
      ],
    ],
    ['Measured by', sourceLines(explanation)],
    ...documentation.map(({ heading, lines }) => [heading, prose(lines)] as const),
    ['Alerts', explanation.kind === 'unsupported' ? [] : alertLines(explanation, style)],
    ['PromQL', queryLines(explanation, style)],
    ['Why the figures of check can differ', prose(differences)],
    ['Notes', prose(notes.map(({ message }) => message))],
  ];
  const shown = sections
    .filter(([, lines]) => lines.length > 0)
    .map(([heading, lines]) => [style.chalk.bold(printable(heading)), ...lines].join('\n'));
  return [title(explanation, style), ...shown].join('\n\n');
}

function title(explanation: Explanation, style: Style): string {
  const { id, name, description, labels, format, location, datasource } = explanation;
  const facts = [
    `${location.file}:${location.line}`,
    format === 'slo' || format === 'other' ? '' : `${format} format`,
    datasource === null ? '' : `datasource ${datasource}`,
    describeLabels(labels),
  ];
  return [
    style.chalk.bold(wrap(printable(name === id ? id : `${name} (${id})`), style.columns)),
    ...(description ? [paragraph(description, style)] : []),
    style.chalk.dim(paragraph(facts.filter(Boolean).join(' · '), style)),
  ].join('\n');
}

/** Line breaks in a spec's prose are only its author's wrapping. */
function paragraph(text: string, { columns }: Style, indent = '', lead = indent): string {
  return wrap(printable(text.trim().replace(/\s*\n\s*/g, ' ')), columns, indent, lead);
}

/** A word in the margin, and lines beside it. */
function hanging(
  word: string,
  lines: readonly string[],
  { columns }: Style,
  paint = (text: string): string => text,
): string[] {
  const margin = INDENT + ' '.repeat(HANGING);
  return lines.map((line, i) => {
    const lead = i === 0 ? INDENT + paint(word.padEnd(HANGING)) : margin;
    return wrap(printable(line), columns, margin, lead);
  });
}

const COUNTS = {
  cumulative: 'the growth of running totals',
  per_push: "each push holds one run's own counts, and counts whole",
};

const WHEN_DOWN = {
  ignore: 'time with every target down is reported, and not charged',
  bad: 'time with every target down is charged as bad, at the usual traffic',
};

function counterLines({ kind, counts, whenDown }: Explanation, style: Style): string[] {
  if (kind !== 'events') return [];
  return [
    ...hanging('events', [`${COUNTS[counts]} (counts: ${counts})`], style),
    ...hanging('outages', [`${WHEN_DOWN[whenDown]} (when_down: ${whenDown})`], style),
  ];
}

/** Selectors are not wrapped, so that they can be copied. */
function sourceLines({ sources }: Explanation): string[] {
  return Object.entries(sources).flatMap(([name, lines]) =>
    lines.map((line, i) => INDENT + (i === 0 ? name : '').padEnd(HANGING) + printable(line)),
  );
}

function alertLines(
  { alerts, minimumEvents, staleAfter, counts }: Explanation,
  style: Style,
): string[] {
  const rules = alerts.flatMap((alert) => {
    const paint = (text: string): string => paintStatus(alert.severity, text, style);
    return hanging(alert.severity, [alertSentence(alert)], style, paint);
  });
  const floor = `while a rule's long window has fewer than ${formatCount(minimumEvents)} events`;
  return [
    ...(alerts.length === 0 ? hanging('none', ['only the budget can fail a check'], style) : rules),
    ...hanging('held', minimumEvents > 0 && alerts.length > 0 ? [floor] : [], style),
    ...hanging(
      'no data',
      [
        `when the ${counts === 'per_push' ? 'last push' : 'newest sample'} is older than ${staleAfter}`,
      ],
      style,
    ),
  ];
}

function alertSentence({
  kind,
  description,
  errorRatio,
  budgetShare,
  notify,
}: ExplainedAlert): string {
  const meaning = [
    ...(kind === 'burn_rate' && errorRatio !== null ? [`${formatPercent(errorRatio)} bad`] : []),
    ...(budgetShare === null ? [] : [`${formatPercent(budgetShare)} of the budget`]),
  ];
  const aside = meaning.length === 0 ? '' : ` (${meaning.join(', ')})`;
  return `when ${description}${aside}${notify.length === 0 ? '' : `; tells ${listOf(notify)}`}`;
}

/** A query is never wrapped, so that it can be pasted. */
function queryLines({ queries: [first], budgetQuery }: Explanation, { chalk }: Style): string[] {
  if (first === undefined) return [];
  const captioned = [
    [`Share of bad events over ${first.window}`, first.errorRatio],
    ['Share of the budget that remains', budgetQuery],
  ] as const;
  return captioned.flatMap(([caption, query]) =>
    query === null ? [] : [chalk.dim(`${INDENT}# ${caption}`), INDENT + printable(query)],
  );
}

import { describeLabels } from '../../core/model/labels';
import { formatCount, formatPercent } from '../../core/model/numbers';
import { listOf, printable } from '../../core/model/text';
import {
  type Blocks,
  bold,
  coloured,
  drawing,
  type Fact,
  facts,
  flatten,
  group,
  heading,
  list,
  paragraph,
} from '../../ui/blocks';
import { whatCounts } from './counting';
import type { ExplainedAlert, Explanation } from './types';

export function explanationBlocks(explanations: readonly Explanation[]): Blocks {
  const rule = drawing(({ chalk, columns }) => chalk.dim('─'.repeat(Math.min(columns, 80))));
  return explanations.map((one, i) => [i > 0 && rule, title(one), sections(one)]);
}

function title(explanation: Explanation): Blocks {
  const { id, name, description, labels, format, location, datasource } = explanation;
  const origin = [
    `${location.file}:${location.line}`,
    format !== 'slo' && format !== 'other' && `${format} format`,
    datasource !== null && `datasource ${datasource}`,
    describeLabels(labels),
  ];
  return group(
    'close',
    paragraph(bold(name === id ? id : `${name} (${id})`)),
    paragraph(unwrapped(description ?? '')),
    paragraph(coloured('dim', origin.filter(Boolean).join(' · '))),
  );
}

function sections(explanation: Explanation): Blocks {
  const { objective, sources, documentation, differences, notes, kind } = explanation;
  const prose = (lines: readonly string[]): Blocks =>
    list(lines.map((one) => `- ${unwrapped(one)}`));
  const counted = whatCounts(explanation).flatMap(([term, lines]) =>
    lines.map((line, i): Fact => [i === 0 && term, line]),
  );
  const selectors = Object.entries(sources).flatMap(([term, lines]) =>
    lines.map((line, i) => (i === 0 ? term : '').padEnd(10) + line),
  );
  return [
    section('Objective', objective.map(paragraph)),
    section('What counts', facts(counted)),
    section('Measured by', selectors.map(verbatim)),
    documentation.map((passage) => section(passage.heading, prose(passage.lines))),
    kind !== 'unsupported' && section('Alerts', facts(alertFacts(explanation))),
    section('PromQL', queryBlocks(explanation)),
    section('Why the figures of check can differ', prose(differences)),
    section('Notes', prose(notes.map(({ message }) => message))),
  ];
}

function section(name: string, body: Blocks): Blocks {
  return flatten(body).length > 0 && group('indented', heading(2, name), body);
}

/** Line breaks in a spec's prose are only its author's wrapping. */
function unwrapped(text: string): string {
  return text.trim().replace(/\s*\n\s*/g, ' ');
}

/** PromQL is never wrapped, so that it can be pasted. */
function verbatim(text: string): Blocks {
  return drawing(() => printable(text));
}

function alertFacts({ alerts, minimumEvents, staleAfter, counts }: Explanation): Fact[] {
  const floor = `while a rule's long window has fewer than ${formatCount(minimumEvents)} events`;
  const newest = counts === 'per_push' ? 'last push' : 'newest sample';
  return [
    ...alerts.map((alert): Fact => [
      coloured(alert.severity === 'critical' ? 'red' : 'yellow', alert.severity),
      alertSentence(alert),
    ]),
    ['none', alerts.length === 0 && 'only the budget can fail a check'],
    ['held', minimumEvents > 0 && alerts.length > 0 && floor],
    ['no data', `when the ${newest} is older than ${staleAfter}`],
  ];
}

function alertSentence(alert: ExplainedAlert): string {
  const { kind, description, errorRatio, budgetShare, notify } = alert;
  const bad = kind === 'burn_rate' ? `${formatPercent(errorRatio ?? 0)} bad, ` : '';
  const aside = budgetShare === null ? '' : ` (${bad}${formatPercent(budgetShare)} of the budget)`;
  return `when ${description}${aside}${notify.length === 0 ? '' : `; tells ${listOf(notify)}`}`;
}

function queryBlocks({ queries: [first], budgetQuery }: Explanation): Blocks {
  const captioned = (caption: string, query?: string | null): Blocks =>
    !!query && [paragraph(coloured('dim', `# ${caption}`)), verbatim(query)];
  return [
    captioned(`Share of bad events over ${first?.window}`, first?.errorRatio),
    captioned('Share of the budget that remains', budgetQuery),
  ];
}

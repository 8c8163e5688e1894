import { printable } from '../../../core/model/text';
import { escapeMarkdown, withoutLogCommands } from '../../../ui/escape';
import { resultTitle } from '../../../ui/results';
import { statusBadge, statusEmoji } from '../../../ui/status';
import { PLAIN, type Style, widthOf, wrap } from '../../../ui/style';
import { markdownTable, renderTable } from '../../../ui/table';
import type { Inspection, Link } from '../types';
import { drawCharts } from './charts';
import { factsOf, firingRules, remarksOf, shownStatus, timeOf } from './sentences';
import { comparisonTable, type DrawTable, placesTable, rulesTable } from './tables';

interface ScreenOptions {
  /** An address can be 900 characters long. Only a terminal can show a word to click on instead. */
  readonly links?: 'addresses' | 'words' | 'hint';
  /** What has changed since this one is marked. */
  readonly previous?: Inspection;
  /** For a short screen: the verdict, the firing rules and one chart come first, set closely. */
  readonly urgentFirst?: boolean;
}

const HEADING_WIDTH = 8;
const GAP = 6;

export function renderInspection(
  inspection: Inspection,
  style: Style,
  { links = 'hint', previous, urgentFirst }: ScreenOptions = {},
): string {
  const { chalk, columns } = style;
  const draw: DrawTable = (cells, rows) => renderTable(cells, rows, style);
  const [{ status, period }] = inspection.results;
  const isKnown = status !== 'error' && period.coverage !== 0;
  const line = (heading: string, text: string): string =>
    wrap(
      printable(text),
      columns,
      ' '.repeat(HEADING_WIDTH),
      chalk.bold(heading.padEnd(HEADING_WIDTH)),
    );
  const facts = factsOf(inspection).map(([heading, text]) => line(heading, text));
  const remarks = remarksOf(inspection).map((text) =>
    chalk.dim(wrap(printable(text), columns, '  ', '· ')),
  );
  const verdict = `${title(inspection, style, previous)}\n${wrap(printable(inspection.verdict), columns)}`;
  const rules = isKnown ? rulesTable(inspection, draw, style, previous) : '';
  const charts = drawCharts(inspection, style, urgentFirst);
  const places = sideBySide(
    placesTable(inspection, draw),
    comparisonTable(inspection, draw, style),
    columns,
  );
  const story = [facts.join('\n'), places];
  const firing = rules && line('Firing', firingRules(inspection));
  const end = [...remarks, ...linkLines(inspection.links, style, links)].join('\n');
  const blocks = [verdict, urgentFirst ? firing : rules, charts, ...story, end];
  return withoutLogCommands(`${blocks.filter(Boolean).join(urgentFirst ? '\n' : '\n\n')}\n`);
}

function title(inspection: Inspection, style: Style, previous?: Inspection): string {
  const { chalk, columns } = style;
  const [[result], status] = [inspection.results, shownStatus(inspection)];
  const mark = previous && shownStatus(previous) !== status ? ' *' : '';
  const lead = `${statusBadge(status, style)}${mark}  ${chalk.bold(printable(resultTitle(result)))}`;
  const time = chalk.dim(timeOf(inspection, inspection.evaluatedAt));
  const named = `${lead}  ${printable(result.name)}  ${time}`;
  const hasRoom = result.name !== result.id && widthOf(named) <= columns;
  return hasRoom ? named : wrap(`${lead}  ${time}`, columns);
}

/** One above the other where there is no room. */
function sideBySide(left: string, right: string, columns: number): string {
  const [lefts, rights] = [left.split('\n'), right.split('\n')];
  const width = Math.max(...lefts.map(widthOf)) + GAP;
  if (!left || !right || width + Math.max(...rights.map(widthOf)) > columns) {
    return [left, right].filter(Boolean).join('\n\n');
  }
  return Array.from({ length: Math.max(lefts.length, rights.length) }, (_, i) => {
    const line = lefts[i] ?? '';
    return (line + ' '.repeat(width - widthOf(line)) + (rights[i] ?? '')).trimEnd();
  }).join('\n');
}

/** An address is never broken across lines, so that it can be copied. */
function linkLines(
  all: readonly Link[],
  { chalk, columns }: Style,
  as: ScreenOptions['links'],
): string[] {
  if (all.length === 0) return [];
  if (as === 'addresses') return all.map((link) => printable(`${link.title}: ${link.url}`));
  const words = all.map(({ title: name, url }) => {
    if (as === 'hint') return printable(name);
    return `\u001b]8;;${printable(url)}\u0007${chalk.underline(printable(name))}\u001b]8;;\u0007`;
  });
  const line = `Graphs: ${words.join(' · ')}`;
  const hint = chalk.dim('(--links prints their addresses)');
  return widthOf(`${line} ${hint}`) <= columns ? [`${line} ${hint}`] : [line, hint];
}

/** A chat window is narrower than a terminal. */
const CHART_COLUMNS = 69;

const drawMarkdown: DrawTable = (columns, rows) =>
  markdownTable<(typeof rows)[number]>(
    columns.map((column) => ({
      ...column,
      cell: (row) => escapeMarkdown(column.cell(row).trim()),
    })),
    rows,
  );

export function renderInspectionMarkdown(inspection: Inspection): string {
  const {
    results: [result],
    verdict,
    evaluatedAt,
    links,
  } = inspection;
  const charts = drawCharts(inspection, { ...PLAIN, columns: CHART_COLUMNS });
  const anchors = links.map(({ title, url }) => `[${escapeMarkdown(title)}](<${url}>)`);
  const blocks = [
    `## ${statusEmoji(shownStatus(inspection))}: ${escapeMarkdown(resultTitle(result))}`,
    `**${escapeMarkdown(verdict)}**`,
    factsOf(inspection)
      .map(([heading, text]) => `- **${heading}:** ${escapeMarkdown(text)}`)
      .join('\n'),
    placesTable(inspection, drawMarkdown),
    rulesTable(inspection, drawMarkdown, PLAIN),
    charts && `\`\`\`text\n${charts}\n\`\`\``,
    comparisonTable(inspection, drawMarkdown, PLAIN),
    remarksOf(inspection)
      .map((text) => `- ${escapeMarkdown(text)}`)
      .join('\n'),
    [`${escapeMarkdown(result.name)}, as of ${timeOf(inspection, evaluatedAt)}`, ...anchors].join(
      ' · ',
    ),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

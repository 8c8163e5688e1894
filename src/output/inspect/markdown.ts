import { describeTime } from '../../model/calendar';
import type { Inspection } from '../../model/inspection';
import { escapeMarkdown } from '../escape';
import { markdownTable } from '../markdown';
import { resultTitle } from '../results';
import { statusEmoji } from '../status';
import { PLAIN } from '../style';
import { drawCharts } from './charts';
import { comparisonTable, type DrawTable, placesTable, rulesTable } from './columns';
import { factsOf, remarksOf } from './sentences';

/** A chat window is narrower than a terminal. */
const CHART_COLUMNS = 69;

const draw: DrawTable = (columns, rows) =>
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
    `## ${statusEmoji(result.status)}: ${escapeMarkdown(resultTitle(result))}`,
    `**${escapeMarkdown(verdict)}**`,
    factsOf(inspection)
      .map(([heading, text]) => `- **${heading}:** ${escapeMarkdown(text)}`)
      .join('\n'),
    placesTable(inspection, draw),
    rulesTable(inspection, draw, PLAIN),
    charts && `\`\`\`text\n${charts}\n\`\`\``,
    comparisonTable(inspection, draw, PLAIN),
    remarksOf(inspection)
      .map((text) => `- ${escapeMarkdown(text)}`)
      .join('\n'),
    [`${escapeMarkdown(result.name)}, as of ${describeTime(evaluatedAt)} UTC`, ...anchors].join(
      ' · ',
    ),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

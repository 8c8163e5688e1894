/** Draws blocks as Markdown, for pull requests, step summaries and chat. */
import {
  type Block,
  type Blocks,
  bold,
  type Fact,
  flatten,
  heading,
  plainText,
  type Text,
} from './blocks';
import { escapeMarkdown } from './escape';
import { PLAIN } from './style';

/** A chat window is narrower than a terminal. */
const DRAWING_COLUMNS = 69;

/** Ends with a newline. */
export function renderMarkdown(blocks: Blocks): string {
  const rank = ({ kind }: Block): number => (kind === 'conclusion' ? 0 : 1);
  return `${drawAll(flatten(blocks).sort((a, b) => rank(a) - rank(b)))}\n`;
}

function drawAll(blocks: Blocks): string {
  return flatten(blocks).map(draw).filter(Boolean).join('\n\n');
}

function draw(block: Block): string {
  switch (block.kind) {
    case 'heading':
      return `${'#'.repeat(block.level)} ${line(block.text)}`;
    case 'paragraph':
      return line(block.text);
    case 'list':
      return block.items.map((item) => `- ${line(item)}`).join('\n');
    case 'conclusion':
      return [`## ${line(block.title)}`, ...block.lines.map(line)].join('\n\n');
    case 'notes':
      return drawAll([!!block.title && heading(3, block.title), { ...block, kind: 'list' }]);
    case 'facts':
      return drawFacts(block.facts).join('\n');
    case 'table':
      return drawTable(block);
    case 'drawing': {
      const text = block.draw({ ...PLAIN, columns: DRAWING_COLUMNS });
      return text && `\`\`\`text\n${text}\n\`\`\``;
    }
    case 'folded':
      return `<details><summary>${line(block.title)}</summary>\n\n${drawAll(block.blocks)}\n\n</details>`;
    case 'group':
      return drawAll(block.blocks);
  }
}

/** Spaces at the start would turn it into code, and `::` into a command to a CI runner. */
function line(text: Text): string {
  return inline(text).trim().replace(/^:/, '\\:');
}

function inline(text: Text): string {
  if (!text) return '';
  if (typeof text === 'string') return escapeMarkdown(text);
  if (!('text' in text)) return text.map(inline).join('');
  if (text.isDrawn) return `\`${plainText(text)}\``;
  const words = [text.emoji, inline(text.text)].filter(Boolean).join(' ');
  if (text.url) return `[${words}](<${text.url.replace(/[<>\\\s]/g, encodeURIComponent)}>)`;
  return text.bold ? `**${words}**` : words;
}

function drawFacts(facts: readonly Fact[]): string[] {
  return facts.flatMap(([label, text, under = []]) => [
    `- ${line([bold([label, ':']), ' ', text])}`,
    ...drawFacts(under).map((item) => `  ${item}`),
  ]);
}

function drawTable({ columns }: Block & { kind: 'table' }): string {
  return [
    columns.map((column) => line(column.heading.replaceAll('\n', ' '))),
    columns.map(({ align }) => (align === 'right' ? '--:' : ':--')),
    ...(columns[0]?.cells ?? []).map((_, row) => columns.map(({ cells }) => line(cells[row]))),
  ]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

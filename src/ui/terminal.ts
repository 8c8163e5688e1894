/** Draws blocks as text for a terminal, a pipe or a file. */
import { printable } from '../core/model/text';
import { type Block, type Blocks, bold, type Fact, flatten, type Text } from './blocks';
import { withoutLogCommands } from './escape';
import { type Style, widthOf, wrap } from './style';
import { renderTable } from './table';

const INDENT = '  ';
const GAP_BESIDE = 6;

/** Ends with a newline. */
export function renderTerminal(blocks: Blocks, style: Style): string {
  return withoutLogCommands(`${drawAll(flatten(blocks), style).join('\n\n')}\n`);
}

function drawAll(blocks: readonly Block[], style: Style): string[] {
  return blocks.map((block) => draw(block, style)).filter(Boolean);
}

function draw(block: Block, style: Style): string {
  const { chalk, columns } = style;
  const hanging = (text: Text, lead = ''): string =>
    wrap(paint(text, style), columns, INDENT, lead);
  switch (block.kind) {
    case 'heading':
      return hanging(bold(block.text));
    case 'paragraph':
      return wrap(paint(block.text, style), columns);
    case 'list':
      return block.items.map((item) => hanging(item)).join('\n');
    case 'conclusion':
      return block.lines.map((line) => hanging(line)).join('\n');
    case 'notes':
      return block.items.map((item) => chalk.dim(hanging(item, '· '))).join('\n');
    case 'facts':
      return drawFacts(block.facts, style);
    case 'table':
      return drawTable(block, style);
    case 'drawing':
      return block.draw(style);
    case 'folded':
      return drawAll(block.blocks, style).join('\n\n');
    case 'group':
      return drawGroup(block, style);
  }
}

function paint(text: Text, style: Style): string {
  if (!text) return '';
  if (typeof text === 'string') return printable(text);
  if (!('text' in text)) return text.map((part) => paint(part, style)).join('');
  const { chalk } = style;
  const words = [text.sign, paint(text.text, style)].filter(Boolean).join(' ');
  if (text.url && style.hasLinks) {
    return `\u001b]8;;${printable(text.url)}\u0007${chalk.underline(words)}\u001b]8;;\u0007`;
  }
  const painted = text.colour ? chalk[text.colour](words) : words;
  return text.bold ? chalk.bold(painted) : painted;
}

function drawFacts(facts: readonly Fact[], style: Style, margin = ''): string {
  const labels = facts.map(([label]) => paint(bold(label), style));
  const indent = margin + ' '.repeat(Math.max(...labels.map(widthOf)) + INDENT.length);
  return facts
    .flatMap(([, text, under], i) => {
      const label = margin + labels[i];
      const lead = label + indent.slice(widthOf(label));
      const line = wrap(paint(text, style), style.columns, indent, lead);
      return under ? [line, drawFacts(under, style, indent)] : line;
    })
    .join('\n');
}

function drawTable({ columns }: Block & { kind: 'table' }, style: Style): string {
  const painted = columns.map((column) => ({
    ...column,
    heading: column.heading.split('\n').map(inCapitals).map(printable).join('\n'),
    cells: column.cells.map((cell) => paint(cell, style)),
  }));
  return renderTable(painted, style);
}

/** A duration keeps its unit: `BURN 5m`. */
function inCapitals(text: string): string {
  return text.replace(/\b[a-z]+\b/gi, (word) => word.toUpperCase());
}

function drawGroup({ layout, blocks }: Block & { kind: 'group' }, style: Style): string {
  if (layout === 'close') return drawAll(blocks, style).join('\n');
  if (layout === 'beside') return beside(drawAll(blocks, style), style);
  const body = drawAll(blocks.slice(1), { ...style, columns: style.columns - INDENT.length });
  const indented = body.map((text) => text.replace(/^(?=.)/gm, INDENT));
  return [...drawAll(blocks.slice(0, 1), style), ...indented].join('\n');
}

function beside(texts: readonly string[], { columns }: Style): string {
  const [lefts = [], rights = []] = texts.map((text) => text.split('\n'));
  const width = Math.max(...lefts.map(widthOf)) + GAP_BESIDE;
  if (texts.length !== 2 || width + Math.max(...rights.map(widthOf)) > columns) {
    return texts.join('\n\n');
  }
  return Array.from({ length: Math.max(lefts.length, rights.length) }, (_, i) => {
    const line = lefts[i] ?? '';
    return (line + ' '.repeat(width - widthOf(line)) + (rights[i] ?? '')).trimEnd();
  }).join('\n');
}

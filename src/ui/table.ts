import Table from 'cli-table3';
import { chunks, groupBy, sum, unique } from '../core/model/collections';
import { escapeMarkdown } from './escape';
import { type Style, truncate, widthOf } from './style';

export interface Column<Row, Cell = string> {
  /** May have several lines. */
  readonly heading: string;
  /** It may be coloured, unless the column shrinks. */
  readonly cell: (row: Row) => Cell;
  readonly align?: 'left' | 'right';
  /** The width down to which cells are shortened when the table is too wide. */
  readonly shrinksTo?: number;
  /** A cell that is too wide is kept whole, and the rest of its row moves to the next line. */
  readonly spills?: boolean;
  /** Left out when shrinking is not enough; the highest number goes first. */
  readonly expendable?: number;
}

interface Filled<Row> extends Column<Row> {
  readonly cells: readonly string[];
  readonly width: number;
}

interface Line {
  readonly cells: string[];
  /** Text that runs on from the column `spillAt`, over the cells' borders. */
  readonly spill?: string;
  readonly spillAt?: number;
}

const GAP = '  ';
const EDGES = ['top', 'bottom'].flatMap((edge) =>
  ['', '-mid', '-left', '-right'].map((part) => edge + part),
);
const RULES = [...EDGES, 'left', 'left-mid', 'mid', 'mid-mid', 'right', 'right-mid'];
const BORDERLESS = { ...Object.fromEntries(RULES.map((name) => [name, ''])), middle: GAP };

/** cli-table3 takes time in the square of its rows, so long tables are drawn in pieces. */
const ROWS_PER_PIECE = 25;

const NARROWEST_SPILLING = 8;

/** A table without borders that fits the style's width. It has no final newline. */
export function renderTable<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  style: Style,
): string {
  const headings = columns.map(({ heading }) => heading.split('\n'));
  const depth = Math.max(...headings.map(({ length }) => length));
  const filled = columns.map((column, i) => {
    const heading = Array.from({ length: depth }, (_, line) => headings[i]?.at(line - depth) ?? '');
    return { ...column, cells: [...heading, ...rows.map(column.cell)] };
  });
  const shown = fitted(filled.map(measured), style.columns);
  const texts = shown.map(({ cells, width, shrinksTo, spills }, i) => {
    if (spills) return shortened(cells, style.columns - offsetOf(shown, i));
    return shrinksTo === undefined ? cells : shortened(cells, width);
  });
  const lines = Array.from({ length: depth + rows.length }, (_, i) =>
    texts.map((cells) => (i < depth ? style.chalk.dim(cells[i]) : (cells[i] ?? ''))),
  ).flatMap((cells) => withSpill(shown, cells));

  const grid = lines.map(({ cells }) => cells);
  return chunks(grid, ROWS_PER_PIECE)
    .flatMap((piece) => draw(shown, piece).split('\n'))
    .map((text, i) => {
      const { spill, spillAt = 0 } = lines[i] ?? {};
      const start = text.trimEnd();
      return spill === undefined ? start : start + ' '.repeat(spillAt - widthOf(start)) + spill;
    })
    .join('\n');
}

/** A spilling cell with nothing to its right takes no room from the other columns. */
function measured<Row>(
  column: Omit<Filled<Row>, 'width'>,
  index: number,
  all: readonly Omit<Filled<Row>, 'width'>[],
): Filled<Row> {
  const later = all.slice(index + 1);
  const bounded = column.spills
    ? column.cells.filter((_, row) => later.some(({ cells }) => cells[row]))
    : column.cells;
  return { ...column, width: bounded.reduce((most, cell) => Math.max(most, widthOf(cell)), 1) };
}

function fitted<Row>(columns: readonly Filled<Row>[], room: number): Filled<Row>[] {
  const first = Math.max(...columns.map(({ expendable = -Infinity }) => expendable));
  let excess = offsetOf(columns, columns.length) - GAP.length - room;
  const shrunk = columns.map((column) => {
    const least = column.spills && first === -Infinity ? NARROWEST_SPILLING : column.shrinksTo;
    const cut = Math.max(0, Math.min(excess, column.width - (least ?? Infinity)));
    excess -= cut;
    return { ...column, width: column.width - cut };
  });
  if (excess <= 0 || first === -Infinity) return shrunk;
  return fitted(
    columns.filter(({ expendable }) => expendable !== first),
    room,
  );
}

function offsetOf<Row>(columns: readonly Filled<Row>[], index: number): number {
  return sum(columns.slice(0, index).map(({ width }) => width + GAP.length));
}

/** Cells that differ only where they would be cut are kept whole, and so they spill. */
function shortened(cells: readonly string[], width: number): string[] {
  const alike = groupBy(unique(cells), (cell) => truncate(cell, width));
  return cells.map((cell) => {
    const short = truncate(cell, width);
    return alike.get(short)?.length === 1 ? short : cell;
  });
}

function withSpill<Row>(columns: readonly Filled<Row>[], cells: string[]): Line[] {
  const at = columns.findIndex(({ width }, i) => widthOf(cells[i] ?? '') > width);
  if (at === -1) return [{ cells }];
  const spillAt = offsetOf(columns, at);
  const spill = cells[at];
  const first = { cells: cells.map((cell, i) => (i < at ? cell : '')), spill, spillAt };
  const rest = cells.map((cell, i) => (i > at ? cell : ''));
  return rest.some(Boolean) ? [first, ...withSpill(columns, rest)] : [first];
}

function draw<Row>(columns: readonly Filled<Row>[], lines: readonly string[][]): string {
  const table = new Table({
    chars: BORDERLESS,
    colWidths: columns.map(({ width }) => width),
    colAligns: columns.map(({ align = 'left' }) => align),
    style: { head: [], border: [], 'padding-left': 0, 'padding-right': 0 },
  });
  table.push(...lines);
  return table.toString();
}

/** The same columns as a terminal table takes. Cells must be escaped already. */
export function markdownTable<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): string {
  return [
    columns.map(({ heading }) => heading),
    columns.map(({ align }) => (align === 'right' ? '--:' : ':--')),
    ...rows.map((row) => columns.map(({ cell }) => cell(row))),
  ]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

/** The same for columns that were written for a terminal, whose cells are plain text. */
export function escapedMarkdownTable<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
): string {
  const escaped = columns.map((column) => {
    return { ...column, cell: (row: Row): string => escapeMarkdown(column.cell(row)) };
  });
  return markdownTable(escaped, rows);
}

import Table from 'cli-table3';
import { chunks, sum } from '../model/collections';
import { type Style, truncate, widthOf } from './style';

export interface Column<Row> {
  readonly heading: string;
  /** Text that is safe to print. It may be coloured, unless the column shrinks. */
  readonly cell: (row: Row) => string;
  readonly align?: 'left' | 'right';
  /** The width down to which cells are shortened when the table is too wide. */
  readonly shrinksTo?: number;
  /** Left out when shrinking is not enough; the highest number goes first. */
  readonly expendable?: number;
}

interface Filled<Row> extends Column<Row> {
  readonly cells: readonly string[];
  readonly width: number;
}

const GAP = '  ';
const EDGES = ['top', 'bottom'].flatMap((edge) =>
  ['', '-mid', '-left', '-right'].map((part) => edge + part),
);
const RULES = [...EDGES, 'left', 'left-mid', 'mid', 'mid-mid', 'right', 'right-mid'];
const BORDERLESS = { ...Object.fromEntries(RULES.map((name) => [name, ''])), middle: GAP };

/** cli-table3 takes time in the square of its rows, so long tables are drawn in pieces. */
const ROWS_PER_PIECE = 25;

/** A table without borders that fits the style's width. One line per row, no final newline. */
export function renderTable<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  style: Style,
): string {
  const filled = columns.map((column) => {
    const cells = [column.heading, ...rows.map(column.cell)];
    return { ...column, cells, width: cells.reduce((most, c) => Math.max(most, widthOf(c)), 1) };
  });
  const shown = fitted(filled, style.columns);
  const grid = Array.from({ length: rows.length + 1 }, (_, i) =>
    shown.map(({ cells, width, shrinksTo }) => {
      const text = shrinksTo === undefined ? (cells[i] ?? '') : truncate(cells[i] ?? '', width);
      return i === 0 ? style.chalk.dim(text) : text;
    }),
  );
  return chunks(grid, ROWS_PER_PIECE)
    .flatMap((piece) => draw(shown, piece).split('\n'))
    .map((line) => line.trimEnd())
    .join('\n');
}

function fitted<Row>(columns: readonly Filled<Row>[], room: number): Filled<Row>[] {
  let excess = sum(columns.map(({ width }) => width + GAP.length)) - GAP.length - room;
  const shrunk = columns.map((column) => {
    const cut = Math.max(0, Math.min(excess, column.width - (column.shrinksTo ?? Infinity)));
    excess -= cut;
    return { ...column, width: column.width - cut };
  });
  const first = Math.max(...columns.map(({ expendable = -Infinity }) => expendable));
  if (excess <= 0 || first === -Infinity) return shrunk;
  return fitted(
    columns.filter(({ expendable }) => expendable !== first),
    room,
  );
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

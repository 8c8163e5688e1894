import Table from 'cli-table3';
import { chunks, groupBy, sum, unique } from '../core/model/collections';
import type { Column } from './blocks';
import { type Style, truncate, widthOf } from './style';

interface Filled extends Omit<Column<never>, 'cell'> {
  readonly cells: readonly string[];
}

type Sized = Filled & { readonly width: number };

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

/** A table without borders that fits the style's width. Its text must be safe to print already. */
export function renderTable(columns: readonly Filled[], style: Style): string {
  const depth = Math.max(...columns.map(({ heading }) => heading.split('\n').length));
  const filled = columns.map((column) => {
    const heading = [...Array<string>(depth).fill(''), ...column.heading.split('\n')].slice(-depth);
    return { ...column, cells: [...heading, ...column.cells] };
  });
  const shown = fitted(filled.map(measured), style.columns);
  const texts = shown.map(({ cells, width, shrinksTo, spills }, i) => {
    if (spills) return shortened(cells, style.columns - offsetOf(shown, i));
    return shrinksTo === undefined ? cells : shortened(cells, width);
  });
  const lines = Array.from({ length: texts[0]?.length ?? 0 }, (_, i) =>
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
function measured(column: Filled, index: number, all: readonly Filled[]): Sized {
  const later = all.slice(index + 1);
  const bounded = column.spills
    ? column.cells.filter((_, row) => later.some(({ cells }) => cells[row]))
    : column.cells;
  return { ...column, width: bounded.reduce((most, cell) => Math.max(most, widthOf(cell)), 1) };
}

function fitted(columns: readonly Sized[], room: number): Sized[] {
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

function offsetOf(columns: readonly Sized[], index: number): number {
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

function withSpill(columns: readonly Sized[], cells: string[]): Line[] {
  const at = columns.findIndex(({ width }, i) => widthOf(cells[i] ?? '') > width);
  if (at === -1) return [{ cells }];
  const spillAt = offsetOf(columns, at);
  const spill = cells[at];
  const first = { cells: cells.map((cell, i) => (i < at ? cell : '')), spill, spillAt };
  const rest = cells.map((cell, i) => (i > at ? cell : ''));
  return rest.some(Boolean) ? [first, ...withSpill(columns, rest)] : [first];
}

function draw(columns: readonly Sized[], lines: readonly string[][]): string {
  const table = new Table({
    chars: BORDERLESS,
    colWidths: columns.map(({ width }) => width),
    colAligns: columns.map(({ align = 'left' }) => align),
    style: { head: [], border: [], 'padding-left': 0, 'padding-right': 0 },
  });
  table.push(...lines);
  return table.toString();
}

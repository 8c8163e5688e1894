import Table from 'cli-table3';
import { groupBy, sum, unique } from '../core/model/collections';
import type { FilledColumn } from './blocks';
import { type Style, truncate, widthOf } from './style';

type Filled = FilledColumn<string>;
type Sized = Filled & { readonly width: number };

const GAP = '  ';
const EDGES = ['top', 'bottom'].flatMap((edge) =>
  ['', '-mid', '-left', '-right'].map((part) => edge + part),
);
const RULES = [...EDGES, 'left', 'left-mid', 'mid', 'mid-mid', 'right', 'right-mid'];
const BORDERLESS = { ...Object.fromEntries(RULES.map((name) => [name, ''])), middle: GAP };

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
  return Array.from({ length: texts[0]?.length ?? 0 }, (_, i) =>
    texts.map((cells) => (i < depth ? style.chalk.dim(cells[i]) : (cells[i] ?? ''))),
  )
    .map((cells) => drawRow(shown, cells))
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

/**
 * A cell that is wider than its column ends the line, and the cells after it go on the next. Each
 * row is a table of its own, since cli-table3 takes time in the square of its rows.
 */
function drawRow(columns: readonly Sized[], cells: readonly string[]): string {
  const spillsAt = columns.findIndex(({ width }, i) => widthOf(cells[i] ?? '') > width);
  const count = spillsAt === -1 ? cells.length : spillsAt + 1;
  const table = new Table({
    chars: BORDERLESS,
    colWidths: columns.slice(0, count).map(({ width }, i) => (i === spillsAt ? null : width)),
    colAligns: columns.map(({ align = 'left' }) => align),
    style: { head: [], border: [], 'padding-left': 0, 'padding-right': 0 },
  });
  table.push(cells.slice(0, count));
  const line = table.toString().trimEnd();
  const rest = cells.map((cell, i) => (i < count ? '' : cell));
  return rest.some(Boolean) ? `${line}\n${drawRow(columns, rest)}` : line;
}

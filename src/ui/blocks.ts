/**
 * What a command has to say, as a list of blocks that `terminal.ts` and `markdown.ts` draw. Every
 * string in a block is plain text: the one who draws it escapes it.
 */
import type { Style } from './style';

/** One line of text. `false` and `undefined` are left out, so that a part can have a condition. */
export type Text = string | Phrase | false | undefined | readonly Text[];

export type Colour = 'red' | 'yellow' | 'green' | 'magenta' | 'dim' | 'inverse';

export interface Phrase {
  readonly text: Text;
  readonly bold?: boolean;
  /** Only a terminal shows it, so it must not be the only cue. */
  readonly colour?: Colour;
  /** Stands before the text in a terminal. */
  readonly sign?: string;
  /** Stands before the text in Markdown. */
  readonly emoji?: string;
  /** Keeps its fixed width in Markdown. For bars and the like, never for a user's text. */
  readonly isDrawn?: boolean;
  readonly url?: string;
}

export interface Column<Row> {
  /** May have several lines. */
  readonly heading: string;
  /** It may be coloured, unless the column shrinks. */
  readonly cell: (row: Row) => Text;
  readonly align?: 'left' | 'right';
  /** The width down to which cells are shortened when the table is too wide. */
  readonly shrinksTo?: number;
  /** A cell that is too wide is kept whole, and the rest of its row moves to the next line. */
  readonly spills?: boolean;
  /** Left out when shrinking is not enough; the highest number goes first. */
  readonly expendable?: number;
}

export type FilledColumn<Cell = Text> = Omit<Column<never>, 'cell'> & { cells: readonly Cell[] };

/** A label and its text, and the facts that belong under it. One without text is left out. */
export type Fact = readonly [label: Text, text: Text, under?: readonly Fact[]];

export type Block =
  | { readonly kind: 'heading'; readonly level: number; readonly text: Text }
  | { readonly kind: 'paragraph'; readonly text: Text }
  | { readonly kind: 'list'; readonly items: readonly Text[] }
  | { readonly kind: 'notes'; readonly items: readonly Text[]; readonly title?: string }
  | { readonly kind: 'facts'; readonly facts: readonly Fact[] }
  | { readonly kind: 'table'; readonly columns: readonly FilledColumn[] }
  | { readonly kind: 'drawing'; readonly draw: (style: Style) => string }
  | { readonly kind: 'group'; readonly layout: Layout; readonly blocks: readonly Block[] }
  | { readonly kind: 'folded'; readonly title: string; readonly blocks: readonly Block[] }
  | { readonly kind: 'conclusion'; readonly title: string; readonly lines: readonly Text[] };

/**
 * How a terminal sets a group: without blank lines (`close`), the same with all but the first block
 * `indented`, or two blocks `beside` each other where there is room. Markdown has one layout.
 */
type Layout = 'close' | 'indented' | 'beside';

/** `false`, `undefined` and blocks without content are left out. */
export type Blocks = Block | false | undefined | readonly Blocks[];

export function plainText(text: Text): string {
  if (!text || typeof text === 'string') return text || '';
  return 'text' in text ? plainText(text.text) : text.map(plainText).join('');
}

export function flatten(blocks: Blocks): Block[] {
  if (!blocks) return [];
  return 'kind' in blocks ? [blocks] : blocks.flatMap(flatten);
}

export function bold(text: Text): Phrase {
  return { text, bold: true };
}

export function coloured(colour: Colour, text: Text): Phrase {
  return { text, colour };
}

export function heading(level: number, text: Text): Block {
  return { kind: 'heading', level, text };
}

export function paragraph(text: Text): Block {
  return { kind: 'paragraph', text };
}

/** A line for each item, with bullets only in Markdown. */
export function list(items: readonly Text[]): Blocks {
  return items.length > 0 && { kind: 'list', items };
}

/** A list of lesser things, which a terminal dims. Markdown cannot, and shows the `title`. */
export function notes(items: readonly Text[], title?: string): Blocks {
  return items.length > 0 && { kind: 'notes', items, title };
}

export function facts(all: readonly Fact[]): Blocks {
  const told = all.filter(([, text]) => text);
  return told.length > 0 && { kind: 'facts', facts: told };
}

/** Write headings as in a sentence. A terminal has them in capitals, and breaks them at `\n`. */
export function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): Blocks {
  const filled = columns.map((column) => ({
    ...column,
    cells: rows.map((row) => column.cell(row)),
  }));
  return rows.length > 0 && { kind: 'table', columns: filled };
}

export function figure<Row>(
  heading: string,
  cell: Column<Row>['cell'],
  expendable?: number,
): Column<Row> {
  return { heading, cell, align: 'right', expendable };
}

/** Lines that are printed as they are, such as a chart. `draw` must escape any user's text. */
export function drawing(draw: (style: Style) => string): Block {
  return { kind: 'drawing', draw };
}

export function group(layout: Layout, ...blocks: readonly Blocks[]): Block {
  return { kind: 'group', layout, blocks: flatten(blocks) };
}

/** Markdown hides these until the title is clicked. A terminal shows them without it. */
export function folded(title: string, ...blocks: readonly Blocks[]): Block {
  return { kind: 'folded', title, blocks: flatten(blocks) };
}

/**
 * How the run ended. A terminal is read from the bottom, so there the lines stay where they stand.
 * Markdown has them first, under the `title`.
 */
export function conclusion(title: string, ...lines: readonly Text[]): Block {
  return { kind: 'conclusion', title, lines: lines.filter(Boolean) };
}

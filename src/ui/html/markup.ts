import type { Column, Phrase } from '../blocks';
import { escapeXml } from '../escape';
import { pageSign, type Shown, statusName } from '../status';

/** Text that is HTML already. Anything else is escaped on its way into a page. */
export interface Markup {
  readonly source: string;
}

export type Content =
  Markup | Phrase | string | number | false | null | undefined | readonly Content[];

/** Not named `html`, since Prettier would then reflow the templates, and spaces matter in them. */
export function markup(parts: TemplateStringsArray, ...values: readonly Content[]): Markup {
  const source = parts
    .map((part, i) => part.replace(/\n\s*/g, '\n') + sourceOf(values[i]))
    .join('');
  return { source };
}

function sourceOf(content: Content): string {
  if (content === false || content === null || content === undefined) return '';
  if (typeof content !== 'object') return escapeXml(String(content));
  if ('text' in content)
    return sourceOf(content.url ? link(content.url, content.text) : content.text);
  return 'source' in content ? content.source : content.map(sourceOf).join('');
}

export function link(url: string, text: Content): Markup {
  return markup`<a href="${url}">${text}</a>`;
}

export type HtmlColumn<Row> = Omit<Column<Row>, 'cell'> & {
  readonly cell: (row: Row, index: number) => Content;
};

/** A phone leaves out the expendable columns. */
export function htmlTable<Row>(columns: readonly HtmlColumn<Row>[], rows: readonly Row[]): Markup {
  const classes = columns.map(({ align, expendable, shrinksTo }) => {
    const names = [align && 'figure', expendable && 'wide', shrinksTo && 'name'].filter(Boolean);
    return names.length > 0 && markup` class="${names.join(' ')}"`;
  });
  const head = columns.map(
    ({ heading }, i) => markup`<th scope="col"${classes[i]}>${heading}</th>`,
  );
  const body = rows.map((row, index) => {
    const cells = columns.map(({ cell }, i) => markup`<td${classes[i]}>${cell(row, index)}</td>`);
    return markup`<tr>${cells}</tr>\n`;
  });
  return markup`<div class="scroll"><table>
    <thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

/** One figure of a `<dl class="stats">`. */
export function stat(name: string, value: string, aside: Content): Markup {
  return markup`<div><dt>${name}</dt><dd><strong>${value}</strong><small>${aside}</small></dd></div>`;
}

/** A table under its title, and remarks on it. Without rows there are only the remarks. */
export function titledTable<Row>(
  kind: string,
  title: Content,
  columns: readonly HtmlColumn<Row>[],
  rows: readonly Row[],
  ...remarks: readonly Content[]
): Markup {
  return markup`<section class="${kind}"><h4>${title}</h4>${rows.length > 0 && htmlTable(columns, rows)}
    ${remarks.map((text) => text && markup`<p class="muted none">${text}</p>`)}</section>`;
}

export function noteList(texts: readonly string[]): Content {
  return (
    texts.length > 0 &&
    markup`<ul class="notes">${texts.map((text) => markup`<li>${text}</li>`)}</ul>`
  );
}

export function badge(status: Shown, word = statusName(status)): Markup {
  return markup`<span class="badge ${status}"><b aria-hidden="true">${pageSign(status)}</b>${word}</span>`;
}

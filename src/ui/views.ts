import type { Blocks } from './blocks';
import type { Annotation } from './github';
import { renderJson } from './json';
import { renderMarkdown } from './markdown';
import { PLAIN } from './style';
import { renderTerminal } from './terminal';

export const VIEW_FORMATS = ['table', 'json', 'markdown', 'github'] as const;
export type ViewFormat = (typeof VIEW_FORMATS)[number];

/** The ways to show one outcome. Each further format, such as `junit`, is a function of its name. */
export type Views<Format extends string = ViewFormat> = {
  /** `columns` is the terminal's width. Markdown has none. */
  readonly blocks: (columns?: number) => Blocks;
  readonly json: unknown;
  readonly annotations?: () => readonly Annotation[];
} & Record<Exclude<Format, ViewFormat>, () => string>;

/** For `github` it is the table, since annotations need to know the repository's root. */
export function renderView<Format extends string>(
  views: Views<NoInfer<Format>>,
  format: Format,
  style = PLAIN,
): string {
  switch (format) {
    case 'table':
    case 'github':
      return renderTerminal(views.blocks(style.columns), style);
    case 'markdown':
      return renderMarkdown(views.blocks());
    case 'json':
      return renderJson(views.json);
    default:
      return views[format as Exclude<Format, ViewFormat>]();
  }
}

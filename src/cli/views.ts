/** Writes one outcome in each format that `--output` asks for. */
import type { Blocks } from '../ui/blocks';
import { annotate, type Annotation } from '../ui/github';
import { renderJson } from '../ui/json';
import { renderMarkdown } from '../ui/markdown';
import type { Style } from '../ui/style';
import { renderTerminal } from '../ui/terminal';
import { appendStepSummary, locator } from './github';
import type { Io } from './io';
import { type Output, writeOutputs } from './outputs';

export const VIEW_FORMATS = ['table', 'json', 'markdown', 'github'] as const;
export type ViewFormat = (typeof VIEW_FORMATS)[number];

/** A command's further formats, such as `junit`, each have a function of their name. */
type Views<Format extends string> = {
  /** `columns` is the terminal's width. Markdown has none. */
  readonly blocks: (columns?: number) => Blocks;
  readonly json: unknown;
  readonly annotations?: () => readonly Annotation[];
} & Record<Exclude<Format, ViewFormat>, () => string>;

/** `github` is the table with annotations, and the Markdown as the step's summary. */
export async function writeViews<Format extends string>(
  outputs: readonly Output<Format>[],
  views: Views<NoInfer<Format>>,
  io: Io,
): Promise<void> {
  const render = (format: string, style: Style): string => {
    switch (format) {
      case 'table':
        return renderTerminal(views.blocks(style.columns), style);
      case 'markdown':
        return renderMarkdown(views.blocks());
      case 'json':
        return renderJson(views.json);
      case 'github':
        return render('table', style) + annotate(views.annotations?.() ?? [], locator(io));
      default:
        return views[format as Exclude<Format, ViewFormat>]();
    }
  };
  if (outputs.some(({ format }) => format === 'github')) {
    await appendStepSummary(renderMarkdown(views.blocks()), io);
  }
  await writeOutputs(outputs, render, io);
}

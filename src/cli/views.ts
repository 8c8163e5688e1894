import { annotate } from '../ui/github';
import type { Style } from '../ui/style';
import { renderView, type Views } from '../ui/views';
import { appendStepSummary, locator } from './github';
import type { Io } from './io';
import { fileOutputs, type Output, writeOutputs } from './outputs';

export { VIEW_FORMATS, type ViewFormat } from '../ui/views';

/**
 * `github` is the table with annotations, and the Markdown as the step's summary. That summary and
 * the files are written even when nothing `isPrinted`.
 */
export async function writeViews<Format extends string>(
  outputs: readonly Output<Format>[],
  views: Views<NoInfer<Format>>,
  io: Io,
  isPrinted = true,
): Promise<void> {
  if (outputs.some(({ format }) => format === 'github')) {
    await appendStepSummary(renderView(views, 'markdown'), io);
  }
  const render = (format: Format, style: Style): string =>
    renderView(views, format, style) +
    (format === 'github' ? annotate(views.annotations?.() ?? [], locator(io)) : '');
  await writeOutputs(isPrinted ? outputs : fileOutputs({ output: outputs }), render, io);
}

/** The outputs of the commands that review specs: `diff`, `validate` and `backtest`. */
import { annotate, type Annotation } from '../ui/github';
import type { Style } from '../ui/style';
import { appendStepSummary, locator } from '../features/check/print';
import type { Io } from './io';
import { type OutputOptions, writeOutputs } from './outputs';

export const REVIEW_FORMATS = ['table', 'json', 'markdown', 'github'] as const;
export type ReviewOptions = OutputOptions<(typeof REVIEW_FORMATS)[number]>;

interface Renderers {
  readonly table: (style: Style) => string;
  readonly json: () => string;
  readonly markdown: () => string;
  readonly annotations: () => readonly Annotation[];
}

/** `github` is the table with annotations, and the Markdown as the step's summary. */
export async function writeReview(
  { output }: ReviewOptions,
  io: Io,
  render: Renderers,
): Promise<void> {
  if (output.some(({ format }) => format === 'github')) {
    await appendStepSummary(render.markdown(), io);
  }
  await writeOutputs(
    output,
    (format, style) =>
      format === 'github'
        ? render.table(style) + annotate(render.annotations(), locator(io))
        : render[format](style),
    io,
  );
}

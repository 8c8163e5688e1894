import type { GatedReport } from '../../model/result';
import { isNews } from '../../output/check/digest';
import { renderCheckMarkdown } from '../../output/check/markdown';
import { renderCheckTable } from '../../output/check/table';
import { renderJson } from '../../output/json';
import type { Style } from '../../output/style';
import type { Io } from '../io';
import { fileOutputs, type OutputOptions, writeOutputs } from '../print/outputs';

export const FORMATS = [
  'table',
  'json',
  'markdown',
  'junit',
  'github',
  'prometheus',
  'nagios',
] as const;
type Format = (typeof FORMATS)[number];

export interface PrintOptions extends OutputOptions<Format> {
  readonly all?: boolean;
  readonly quiet?: boolean;
}

/** Writes every output. Files and the step summary are written also when there is no news. */
export async function printReport(
  report: GatedReport,
  options: PrintOptions,
  io: Io,
): Promise<void> {
  const isSilent = options.quiet && !report.results.some(isNews);
  const outputs = isSilent ? fileOutputs(options) : options.output;
  if (options.output.some(({ format }) => format === 'github')) {
    const { appendStepSummary } = await import('./github');
    await appendStepSummary(renderCheckMarkdown(report, options.all), io);
  }
  await writeOutputs(outputs, (format, style) => render(format, report, options, style, io), io);
}

async function render(
  format: Format,
  report: GatedReport,
  { all }: PrintOptions,
  style: Style,
  io: Io,
): Promise<string> {
  switch (format) {
    case 'table':
      return renderCheckTable(report, style, { all });
    case 'json':
      return renderJson(report);
    case 'markdown':
      return renderCheckMarkdown(report, all);
    case 'junit':
      return (await import('../../output/check/junit')).renderJunit(report);
    case 'prometheus':
      return (await import('../../output/check/prometheus')).renderPrometheus(report);
    case 'nagios':
      return (await import('../../output/check/nagios')).renderNagios(report);
    case 'github': {
      const { annotationsFor } = await import('./github');
      return renderCheckTable(report, style, { all }) + annotationsFor(report, io);
    }
  }
}

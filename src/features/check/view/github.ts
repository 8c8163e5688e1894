import type { GatedReport } from '../../../core/model/result';
import { annotate, type Annotation, type Locate } from '../../../ui/github';
import { caveatSuffix, resultTitle } from '../../../ui/results';
import { shownAs, statusWord } from '../../../ui/status';
import { digestOf } from './digest';

export function annotateReport(report: GatedReport, locate: Locate): string {
  const annotations = digestOf(report).problems.map(({ subject, text, worst }): Annotation => ({
    level: worst.outcome === 'passed' ? 'warning' : 'error',
    title: `${statusWord(shownAs(worst))}: ${subject}`,
    message: text + caveatSuffix(worst),
    location: worst.location,
  }));
  // A result that passes over an outage has no problem to annotate, but its reader must know.
  const outages = report.results
    .filter((result) => shownAs(result) === 'ok')
    .flatMap((result) =>
      result.notes
        .filter(({ code }) => code === 'targets_down')
        .map(({ message }): Annotation => {
          const title = `OUTAGE: ${resultTitle(result)}`;
          return { level: 'warning', title, message, location: result.location };
        }),
    );
  return annotate([...annotations, ...outages], locate);
}

import { describeDuration, formatDuration } from '../../model/duration';
import { periodSpan } from '../../model/period';
import { ceilTo, MINUTE, type Span } from '../../model/time';
import { FULL_COVERAGE } from '../../model/timeline';
import { formatSelector } from '../../promql/selector';
import { type Catalog, LONGEST_RANGE } from './catalog';
import { type Finding, mainSelector, type Subject } from './subject';

/** The period is sampled at this many instants, which costs far less than reading all of it. */
const SOUNDINGS = 120;

/** Whether the data reaches back over the period, and up to now. */
export async function historyFindings(subject: Subject): Promise<Finding[]> {
  const { slo, catalog } = subject;
  const main = await mainSelector(subject);
  if (main === undefined) return [];
  const presence = `count(last_over_time(${formatSelector(main)}[${formatDuration(slo.staleAfter)}]))`;
  const period = periodSpan(slo.period, catalog.at);
  const length = period.end - period.start;
  const step = Math.max(MINUTE, ceilTo(length / SOUNDINGS, MINUTE));
  const [earlier, now] = await Promise.all([
    soundings(presence, period, step, catalog),
    catalog.query(presence),
  ]);

  const findings: Finding[] = [];
  const known = period.end - Math.min(period.end, ...earlier);
  if (known + step < length * FULL_COVERAGE) {
    const extent =
      known > 0 ? `about ${describeDuration(known)}` : `less than ${describeDuration(step)}`;
    findings.push({
      level: 'warning',
      code: 'short_history',
      message: `${main.metric} has ${extent} of history, and the period is ${describeDuration(length)}`,
      fix: 'Raise the retention, or run slo check from cron: its ledger keeps what the server drops.',
    });
  }
  if (now.length === 0) {
    findings.push({
      level: 'warning',
      code: 'stale_data',
      message: `${main.metric} has no sample in the last ${formatDuration(slo.staleAfter)}`,
      fix: 'Check that its target is scraped. For data that comes late or seldom, see --delay and source.stale_after.',
    });
  }
  return findings;
}

/** The instants at which the query had a value. */
async function soundings(
  query: string,
  span: Span,
  step: number,
  catalog: Catalog,
): Promise<number[]> {
  const pieces: Span[] = [];
  for (let start = span.start; start < span.end; start += LONGEST_RANGE) {
    pieces.push({ start, end: Math.min(span.end, start + LONGEST_RANGE) });
  }
  const answers = await Promise.all(pieces.map((piece) => catalog.queryRange(query, piece, step)));
  return answers.flat().flatMap(({ times }) => times);
}

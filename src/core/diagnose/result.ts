/** What a reader of a result must know about selectors that found nothing. */
import { sum } from '../model/collections';
import { formatDuration } from '../model/duration';
import { type MeasurableIndicator, type Selector, unsliced } from '../model/indicator';
import type { Note, NoteCode } from '../model/note';
import { listOf, sentence } from '../model/text';
import { spanOf, type Timeline } from '../model/timeline';
import { QueryError } from '../prometheus/api';
import { fastBucketAsBad, type Mistake, percentRatio } from '../promql/lint';
import { livenessSelectors, selectorsOfTerms } from '../promql/liveness';
import { formatSelector } from '../promql/selector';
import { findBucketMistakes } from './buckets';
import type { Catalog } from './catalog';
import { findMistakes } from './failures';
import {
  findScopeMistakes,
  findTraffic,
  isList,
  otherSelectors,
  trafficSelectors,
} from './indicator';
import { explainEmpty } from './selectors';

/** What is wrong with the spec, and what the result says unless that is one of the `FAILURES`. */
interface Diagnosis {
  readonly mistakes: readonly Mistake[];
  readonly notes: readonly Note[];
}

/** With one of these the spec provably cannot find its failures, so its counts mean nothing. */
const FAILURES: NoteCode[] = ['misspelt_label', 'all_buckets', 'no_bucket', 'suspect_selector'];

const SUSPECT = 'The spec may be missing events.';
const ALL_BAD = 'Every event counts as bad, because the good selector matched nothing.';

/** `latest` reaches to the instant of the run. What it has is no mistake, though an earlier period lacks it. */
export async function diagnoseResult(
  indicator: MeasurableIndicator,
  timeline: Timeline,
  catalog: Catalog,
  latest = catalog,
): Promise<{ failure?: Note; notes: readonly Note[] }> {
  const percent = percentRatio(indicator);
  if (percent) return { failure: noteOf('not_a_ratio', percent), notes: [] };
  const hasData = timeline.groups.some(({ lastSeen }) => lastSeen !== null);
  const isCounted = timeline.unit === 'events';
  const options = { span: spanOf(timeline.boundaries), areThresholdsChecked: isCounted };
  try {
    const [buckets, { mistakes, notes }] = await Promise.all([
      findBucketMistakes(indicator, catalog, options),
      hasData
        ? diagnoseCounts(indicator, timeline, catalog)
        : diagnoseNoData(indicator, catalog, latest),
    ]);
    return { failure: failureAmong([...buckets, ...mistakes]), notes };
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    // The answer could have made the status `error`.
    return { failure: error.note, notes: [] };
  }
}

/** An immediate alert whose metric never had an event may be mistyped too. */
export async function diagnoseImmediateAlert(
  selector: Selector,
  indicator: MeasurableIndicator,
  timeline: Timeline,
  catalog: Catalog,
): Promise<Note[]> {
  if (countOf(timeline, 'total') > 0) return [];
  try {
    const mistakes = await findMistakes([selector], await findTraffic(indicator, catalog));
    const lead = 'An immediate alert has never had an event, and may be mistyped.';
    return mistakes.slice(0, 1).map((mistake) => noteOf('suspect_selector', mistake, lead));
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    const message = `The selectors could not be checked for mistakes. ${error.message}`;
    return [{ code: 'suspect_selector', message }];
  }
}

async function diagnoseNoData(
  indicator: MeasurableIndicator,
  catalog: Catalog,
  latest: Catalog,
): Promise<Diagnosis> {
  const cause = await explainEmpty(trafficSelectors(indicator), latest);
  if (cause) return { mistakes: [cause], notes: [noteOf('no_data', cause)] };
  return { mistakes: [], notes: [await explainSilence(indicator, catalog)] };
}

/** Every selector has series. A slice is judged when it ends, so they may be too young for one. */
async function explainSilence(indicator: MeasurableIndicator, catalog: Catalog): Promise<Note> {
  const selectors = livenessSelectors(indicator).map(formatSelector);
  const [first] = selectors;
  if ('every' in indicator && first !== undefined) {
    const every = formatDuration(indicator.every);
    const young = await catalog.query(`count(${first}) unless count(${first} offset ${every})`);
    const message = `The samples have only just begun. The first slice ends within ${every}.`;
    if (young.length > 0) return { code: 'no_data', message };
  }
  const subject = listOf(selectors, 2) || 'the query';
  return { code: 'no_data', message: `There is no data for ${subject} in the period.` };
}

async function diagnoseCounts(
  indicator: MeasurableIndicator,
  timeline: Timeline,
  catalog: Catalog,
): Promise<Diagnosis> {
  const [total, bad] = [countOf(timeline, 'total'), countOf(timeline, 'bad')];
  const isAllBad = bad > 0 && bad >= total;
  const traffic = await findTraffic(indicator, catalog);
  const others = otherSelectors(indicator, traffic);
  // Both good and bad events prove that a lone selector works, but not each entry of a list in it.
  const isProven = others.length === 1 && bad > 0 && !isAllBad && timeline.unit === 'events';
  const unproven = others.filter(
    ({ matchers }) => !isProven || matchers.some((matcher) => isList(matcher, traffic)),
  );
  const found = await Promise.all([
    findMistakes(unproven, traffic),
    findScopeMistakes(traffic, (matcher) => matcher.op === '=~' && isList(matcher, traffic)),
  ]);
  const mistakes = found.flat();
  const cause = isAllBad ? await explainEmpty(goodSelectors(indicator), catalog) : undefined;
  if (cause) return { mistakes, notes: [noteOf('no_good_events', cause, ALL_BAD)] };
  const suspect = mistakes.slice(0, 3).map((one) => noteOf('suspect_selector', one, SUSPECT));
  const inverted = fastBucketAsBad(indicator);
  if (inverted) suspect.unshift(noteOf('suspect_selector', inverted));
  return { mistakes, notes: suspect };
}

/** Good events stand among the terms of the bad ones, as `total − good`. */
function goodSelectors(indicator: MeasurableIndicator): Selector[] {
  const events = unsliced(indicator);
  const terms = events.kind === 'events' ? events.bad : [];
  return selectorsOfTerms(terms.filter(({ weight }) => weight < 0));
}

function countOf({ groups }: Timeline, column: 'total' | 'bad'): number {
  return sum(groups.map((series) => sum(series[column])));
}

function failureAmong(mistakes: readonly Mistake[]): Note | undefined {
  for (const code of FAILURES) {
    const mistake = mistakes.find((one) => one.code === code);
    if (mistake) return noteOf(code, mistake);
  }
  return undefined;
}

function noteOf(code: NoteCode, { message, fix }: Mistake, lead?: string): Note {
  return { code, message: [lead, sentence(message), fix].filter(Boolean).join(' ') };
}

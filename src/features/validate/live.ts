/** `validate --live`: compares each SLO with what its server holds. */
import { findBucketMistakes } from '../../core/diagnose/buckets';
import { type Catalog, createCatalogs, LONGEST_RANGE } from '../../core/diagnose/catalog';
import { findMistakes } from '../../core/diagnose/failures';
import {
  findScopeMistakes,
  findTraffic,
  otherSelectors,
  trafficSelectors,
} from '../../core/diagnose/indicator';
import { explainEmpty, explainLabel } from '../../core/diagnose/selectors';
import { groupBy, unique } from '../../core/model/collections';
import { type Diagnostic, isError } from '../../core/model/diagnostic';
import { type MeasurableIndicator, unsliced } from '../../core/model/indicator';
import { isMeasurable, type Slo } from '../../core/model/slo';
import { listOf } from '../../core/model/text';
import { HOUR } from '../../core/model/time';
import type { Context } from '../../core/project/context';
import { QueryError } from '../../core/prometheus/api';
import type { Mistake } from '../../core/promql/lint';
import { queriesOf, selectorsOfTerms, termsOf } from '../../core/promql/liveness';
import { lacksNativeHistograms, NO_NATIVE_HISTOGRAMS } from '../../core/promql/native';
import { normalized } from '../../core/promql/reduce';
import { withWindow } from '../../core/promql/window';
import { isOfAdministration, unitOf } from '../init';
import { checkTraffic, type Subject } from './traffic';

/** An error in one stage would only be echoed by the next. */
const STAGES = [checkNames, checkSelectors, checkQueries, checkTraffic];

/** The code of a check that could not be made, after which a lack of findings proves nothing. */
export const UNANSWERED = 'server_unanswered';

export async function checkLive(slos: readonly Slo[], context: Context): Promise<Diagnostic[]> {
  const catalogOf = createCatalogs();
  const span = { start: context.at - LONGEST_RANGE, end: context.at };
  const found = slos.map(async (slo) => {
    const own = await checkSlo(slo, catalogOf(context.sourceOf(slo).prometheus, span));
    return own.map((diagnostic) => ({ slo, ...diagnostic }));
  });
  // A server that is down says the same for every SLO, and new SLOs are all short of history.
  const alike = groupBy((await Promise.all(found)).flat(), ({ slo, code, message }) =>
    code === UNANSWERED || code === 'short_history' ? message : `${slo.id} ${message}`,
  );
  return [...alike.values()].map((all) => {
    const { slo: first, ...diagnostic } = all[0];
    if (diagnostic.code === UNANSWERED) return diagnostic;
    const ids = listOf(unique(all.map(({ slo }) => slo.id)), 3);
    return { ...diagnostic, message: `${ids}: ${diagnostic.message}`, location: first.location };
  });
}

async function checkSlo(slo: Slo, catalog: Catalog): Promise<Diagnostic[]> {
  const { indicator } = slo;
  // The members of a composite are SLOs too, and are checked as such.
  if (!isMeasurable(indicator)) return [];
  const diagnostics: Diagnostic[] = [];
  try {
    for (const stage of STAGES) {
      diagnostics.push(...(await stage({ slo, indicator, catalog })));
      if (diagnostics.some(isError)) break;
    }
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    diagnostics.push({ level: 'error', code: UNANSWERED, message: error.message });
  }
  return diagnostics;
}

function atLevel(level: Diagnostic['level'], findings: readonly Mistake[]): Diagnostic[] {
  // Scripts know a missing label by one code, however near it is to another label.
  const codeOf = (code: string): string => (code === 'misspelt_label' ? 'unknown_label' : code);
  return findings.map((finding) => ({ level, ...finding, code: codeOf(finding.code) }));
}

/** A share of bytes or seconds may be meant, but not where the spec sorts requests by their status. */
async function checkNames({ indicator: sliced }: Subject): Promise<Diagnostic[]> {
  const indicator = unsliced(sliced);
  if (indicator.kind !== 'events') return [];
  const counted = indicator.total.flatMap((term) => (term.kind === 'counter' ? term.selector : []));
  return unique(counted.map(({ metric }) => metric)).flatMap((metric) => {
    const unit = unitOf(metric);
    if (!unit && !isOfAdministration(metric)) return [];
    return {
      level: unit && indicator.classifier?.kind === 'status' ? 'error' : 'warning',
      code: 'not_requests',
      message: unit
        ? `${metric} has "${unit}" in its name, so it is no count of requests`
        : `${metric} counts scrapes and administration, and no user's requests`,
      fix: "Use the counter of requests, or a histogram's _count. slo init finds it.",
    };
  });
}

async function checkSelectors({ slo, indicator, catalog }: Subject): Promise<Diagnostic[]> {
  const selectors = trafficSelectors(indicator);
  const exist = await Promise.all(selectors.map((one) => catalog.hasSeries(one)));
  const cause = exist.includes(true) ? undefined : await explainEmpty(selectors, catalog);
  if (cause) return atLevel('error', [cause]);

  const traffic = await findTraffic(indicator, catalog);
  const { selector, classifier } = traffic;
  // A query may make its labels itself.
  if (selector && ownQueries(slo, indicator).length === 0) {
    for (const label of [...slo.groupBy, ...(classifier ? [classifier.label] : [])]) {
      if ((await catalog.listValues(selector, label)).length > 0) continue;
      return atLevel('error', [await explainLabel(selector, label, catalog)]);
    }
  }
  const others = [
    ...otherSelectors(indicator, traffic),
    ...selectorsOfTerms(slo.categories.flatMap(({ bad }) => bad)),
    ...slo.alerts.flatMap((rule) => (rule.kind === 'immediate' ? rule.selector : [])),
  ];
  const lastHour = { start: catalog.at - HOUR, end: catalog.at };
  const [buckets, scope, failures] = await Promise.all([
    findBucketMistakes(indicator, catalog, { span: lastHour, areThresholdsChecked: false }),
    findScopeMistakes(traffic, ({ op }) => op !== '='),
    findMistakes(others, traffic),
  ]);
  // A total over all buckets has been warned of without a server.
  const missingBuckets = buckets.filter(({ code }) => code === 'no_bucket');
  return [...atLevel('error', missingBuckets), ...atLevel('warning', [...scope, ...failures])];
}

/** The user's own PromQL. */
function ownQueries({ categories }: Slo, indicator: MeasurableIndicator): string[] {
  const terms = [...termsOf(indicator), ...categories.flatMap(({ bad }) => bad)];
  return unique(terms.flatMap((term) => (term.kind === 'query' ? term.query : [])));
}

/** Each query is run once, since only a server knows all that it will refuse. */
async function checkQueries({ slo, indicator, catalog }: Subject): Promise<Diagnostic[]> {
  const window = 'every' in indicator ? indicator.every : HOUR;
  const warning = (code: string, value: string): Diagnostic[] => {
    const fix = 'slo explain prints the query, to try on the server.';
    return [{ level: 'warning', code, message: `a query gives ${value} just now`, fix }];
  };
  // Only a total must have a value while the service is healthy.
  const events = unsliced(indicator);
  const needed = queriesOf(events.kind === 'events' ? { ...events, bad: [] } : events);
  const tryQuery = async (query: string): Promise<Diagnostic[]> => {
    try {
      const series = await catalog.query(withWindow(normalized(query), window));
      const isFinite = series.every(({ values }) => values.every(Number.isFinite));
      if (!isFinite) return warning('not_finite', 'NaN or infinity');
      return series.length === 0 && needed.includes(query) ? warning('empty_query', 'nothing') : [];
    } catch (error) {
      if (!(error instanceof QueryError) || error.kind !== 'bad_query') throw error;
      const message = lacksNativeHistograms(error.message) ? NO_NATIVE_HISTOGRAMS : error.message;
      return [{ level: 'error', code: 'rejected_query', message }];
    }
  };
  return (await Promise.all(ownQueries(slo, indicator).map(tryQuery))).flat();
}

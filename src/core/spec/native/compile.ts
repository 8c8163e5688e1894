import { unique } from '../../model/collections';
import type { Term } from '../../model/indicator';
import type { Slo } from '../../model/slo';
import type { Binding, Report, Sli, UnlinkedSlo } from '../binding';
import { DEFAULT_STALE_AFTER, defaultPeriod, type SpecDefaults, withDefaults } from '../defaults';
import { BATCH_STALE_AFTER } from '../kinds/outcomes';
import { slugOf } from '../values';
import { alertsOf } from './alerting';
import { categoriesOf } from './budget-split';
import { slisOf } from './choose-kind';
import { countingOf, unmeasuredNotes, withConditions } from './conditions';
import { maintenanceOf } from './schedule';
import type { NativeSpec } from './schema';
import { lintBinding, refuseIfNeverBad } from './spec-lint';
import { objectivesOf } from './target';

const ASPECT_NAMES = { jobs: 'jobs', apdex: 'Apdex' };

/** Empty when the spec has nothing to make one from. */
export function idOf({ id, name, covered_experience_id }: NativeSpec): string {
  return id ?? slugOf(name ?? covered_experience_id ?? '');
}

/** The SLOs of a spec: one for each of its SLIs and targets. */
export function compile(
  spec: NativeSpec,
  origin: Pick<Slo, 'location' | 'documentation'>,
  defaults: SpecDefaults,
  report: Report,
): UnlinkedSlo[] {
  const { source = {}, scope = {}, group_by = [], alerting = {} } = spec;
  const groupBy = unique(group_by);
  const binding = { source, scope, groupBy, defaults: defaults.source ?? {}, report };
  lintBinding(binding);
  checkKeys(spec, report);
  const slis = slisOf(spec, binding);
  const common = { ...origin, ...commonPart(spec), ...timesOf(spec, defaults, report) };
  const key = spec.targets ? 'targets' : 'target';
  const inTarget: Report = (path, problem) => report([key, ...path], problem);
  if (spec[key]?.budget_basis === 'projected' && common.period.kind === 'rolling') {
    const message = 'a rolling period is always whole, so there is nothing to project';
    const fix = 'Remove the key, or set budget_period to "calendar month".';
    inTarget(['budget_basis'], { code: 'conflict', message, fix });
  }
  const objectives = objectivesOf(spec[key] ?? {}, slis, defaults.target?.success_rate, inTarget);

  return slis.flatMap((sli, index) => {
    const part = sliPart(sli, index === 0 ? spec : {}, binding);
    return objectives.flatMap((objective, rank) => {
      if (objective.sli !== sli) return [];
      const { target, tier } = objective;
      // A spec's further results are told apart by a suffix: `orders-jobs`, `search-stretch`.
      const aspect = sli.aspect && ASPECT_NAMES[sli.aspect];
      const suffixes = [aspect, tier].filter((one) => one !== undefined);
      const id = [idOf(spec), ...suffixes.map(slugOf)].join('-');
      const title = spec.name ?? spec.covered_experience_id ?? idOf(spec);
      const name = suffixes.length > 0 ? `${title} (${suffixes.join(', ')})` : title;
      const labels = { ...common.labels, ...(tier && { tier }) };
      const alerts = alertsOf(alerting, objective, rank === 0, common.period);
      const own = { format: 'slo', id, name, labels, target, alerts } as const;
      return withDefaults({ ...common, ...part, ...own }, defaults);
    });
  });
}

function checkKeys(spec: NativeSpec, report: Report): void {
  const { name, datasource, source, target, targets } = spec;
  if (idOf(spec) === '' && name === undefined) {
    const fix = 'Add it under "sli".';
    report(['name'], { code: 'missing_key', message: '"name" is missing', fix });
  } else if (idOf(spec) === '') {
    const message = 'the name has no letter or digit to make an id from';
    report(['name'], { code: 'invalid_value', message, fix: 'Add an "id".' });
  }
  const conflict = { code: 'conflict', fix: 'Keep one of them.' };
  if (datasource && source?.datasource && datasource !== source.datasource) {
    report(['datasource'], { ...conflict, message: 'datasource and source.datasource disagree' });
  }
  const message = '"target" and "targets" are the same key';
  if (target && targets) report(['targets'], { ...conflict, message, onKey: true });
}

function commonPart(spec: NativeSpec): Partial<Slo> {
  const { feature_category, urgency, owner, runbook, annotations, policy, alerting } = spec;
  const implied = { ...(feature_category && { feature_category }), ...(urgency && { urgency }) };
  const [own, ofAlerts] = [spec.notification, alerting?.notification];
  return {
    labels: { ...implied, ...spec.labels },
    description: spec.description?.trim(),
    datasource: spec.source?.datasource ?? spec.datasource,
    owner,
    runbook,
    annotations,
    policy,
    alertLabels: alerting?.labels,
    minimumEvents: alerting?.minimum_request_count,
    notify: (own ?? ofAlerts) && unique([...(own ?? []), ...(ofAlerts ?? [])]),
  };
}

type Times = Pick<Slo, 'period' | 'budgetBasis' | 'maintenance' | 'businessHours'>;

function timesOf(spec: NativeSpec, defaults: SpecDefaults, report: Report): Times {
  const target = { ...defaults.target, ...(spec.targets ?? spec.target) };
  const period = defaultPeriod({ target });
  const { kind, timezone } = period;
  const isSoFar = kind === 'calendar' && target.budget_basis === 'so_far';
  const hours = spec.business_hours ?? [];
  return {
    period,
    budgetBasis: isSoFar ? 'so_far' : undefined,
    maintenance: maintenanceOf(spec.maintenance ?? [], timezone, report),
    businessHours: hours.map((one) => ({ ...one, timezone: one.timezone ?? timezone })),
  };
}

type Counted = Pick<UnlinkedSlo, 'indicator' | 'categories'>;

/** Conditions and categories belong to a spec's first SLI, so the others get an empty `spec`. */
function sliPart(sli: Sli, spec: NativeSpec, binding: Binding): Partial<UnlinkedSlo> & Counted {
  const { source, defaults, report } = binding;
  const errors = spec.success_definition?.additional_error_conditions ?? [];
  const { enabled, checks = [] } = spec.semantic_validation ?? {};
  const conditions = { errors, checks: enabled ? checks : [], disabled: enabled ? [] : checks };
  const indicator = withConditions(sli.indicator, conditions, report);
  refuseIfNeverBad(indicator, binding);
  const split = spec.budget_split;
  const categories = split ? categoriesOf(split, sli.indicator, indicator, binding) : [];
  const immediate = spec.alerting?.immediate_alerts ?? [];
  return {
    ...withPerPush({ indicator, categories }, binding),
    whenDown:
      source.when_down ?? defaults.when_down ?? (countsRequests(sli, binding) ? 'bad' : undefined),
    whenAbsent: source.when_absent,
    groupBy: sli.groupBy ?? binding.groupBy,
    staleAfter: staleAfterOf(sli, binding),
    counting: countingOf(sli, conditions, binding),
    notes: unmeasuredNotes([...errors, ...conditions.checks, ...immediate]),
  };
}

/** A service that is down fails the requests that it would have served. A job or a gauge has none. */
function countsRequests({ indicator, minStaleAfter }: Sli, { source, defaults }: Binding): boolean {
  const isJob = minStaleAfter !== undefined || (source.counts ?? defaults.counts) === 'per_push';
  const readsCounter = (term: Term): boolean =>
    term.kind === 'counter' || /\b(i?rate|increase)\s*\(/.test(term.query);
  return indicator.kind === 'events' && !isJob && indicator.total.some(readsCounter);
}

/**
 * A job is silent between its runs, so the config's `stale_after`, which is meant for services,
 * can only lengthen its 26 hours. Beside `counts: per_push` in the config, it is meant for jobs.
 */
function staleAfterOf(sli: Sli, { source, defaults }: Binding): number {
  const { indicator, minStaleAfter = 0 } = sli;
  if (source.stale_after !== undefined) return source.stale_after;
  if (indicator.kind !== 'events' || (source.counts ?? defaults.counts) !== 'per_push') {
    return Math.max(defaults.stale_after ?? DEFAULT_STALE_AFTER, minStaleAfter);
  }
  if (defaults.counts === 'per_push') return defaults.stale_after ?? BATCH_STALE_AFTER;
  return Math.max(defaults.stale_after ?? 0, BATCH_STALE_AFTER);
}

/**
 * Marks every counter with what `counts` says of it, which settles doubts about pushes. The config's
 * default passes over an SLI that has no event counts, such as a gauge.
 */
function withPerPush({ indicator, categories }: Counted, binding: Binding): Counted {
  const { source, defaults, report } = binding;
  const counts = source.counts ?? defaults.counts;
  const perPush = counts === 'per_push';
  if (source.counts === 'per_push' && indicator.kind !== 'events' && indicator.kind !== 'pending') {
    const message = 'per_push applies to counters, and this kind of SLI has no event counts';
    report(['source', 'counts'], { code: 'conflict', message, fix: 'Remove the key.' });
  }
  if (counts === undefined || indicator.kind !== 'events') return { indicator, categories };
  if (perPush && [...indicator.bad, ...indicator.total].some(({ kind }) => kind === 'query')) {
    const subject = source.counts ? 'per_push' : "the config's counts: per_push";
    const message = `${subject} cannot apply to PromQL that is run as written`;
    const fix = 'Give plain counter selectors, or set source.counts to cumulative.';
    report(['source', 'counts'], { code: 'conflict', message, fix });
  }
  const marked = (terms: readonly Term[]): Term[] =>
    terms.map((term) => (term.kind === 'counter' ? { ...term, perPush } : term));
  return {
    indicator: { ...indicator, bad: marked(indicator.bad), total: marked(indicator.total) },
    categories: categories.map((category) => ({ ...category, bad: marked(category.bad) })),
  };
}

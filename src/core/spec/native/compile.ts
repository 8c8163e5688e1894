import { unique } from '../../model/collections';
import type { Location } from '../../model/diagnostic';
import type { Term } from '../../model/indicator';
import type { AlertRule, Period, Slo } from '../../model/slo';
import type { Binding, Report, Sli } from '../binding';
import { DEFAULT_STALE_AFTER, defaultAlerts, defaultPeriod, type SpecDefaults } from '../defaults';
import { BATCH_STALE_AFTER } from '../kinds/outcomes';
import { pagingOf } from '../paging';
import { type Alerting, immediateRules, refuseImmediateRules } from './alerting';
import { categoriesOf } from './budget-split';
import { slisOf } from './choose-kind';
import { type Conditions, unmeasuredNotes, withConditions } from './conditions';
import { countingOf, proseOf } from './documentation';
import { identityOf, type Objective, objectivesOf, ownIdentity } from './objectives';
import { inZone, maintenanceOf } from './schedule';
import type { NativeSpec } from './schema';
import { lintBinding, refuseIfNeverBad } from './spec-lint';

/** An SLO, except that the members of a composite are not looked up yet. */
export type UnlinkedSlo = Omit<Slo, 'indicator'> & Pick<Sli, 'indicator'>;

interface Origin {
  /** The spec as it stands in its file. */
  readonly written: unknown;
  readonly location: Location;
  readonly defaults: SpecDefaults;
  readonly report: Report;
}

export function compile(spec: NativeSpec, origin: Origin): UnlinkedSlo[] {
  const { defaults, report } = origin;
  const { source = {}, scope = {}, group_by = [] } = spec;
  const groupBy = unique(group_by);
  const binding = { source, scope, groupBy, defaults: defaults.source ?? {}, report };
  lintBinding(binding);
  const slis = slisOf(spec, binding);
  const common = commonPart(spec, origin);
  const objectives = objectivesOf(spec, slis, defaults, report);

  return slis.flatMap((sli, index) => {
    const part = sliPart(sli, index === 0 ? spec : {}, binding);
    return objectives
      .filter((objective) => objective.sli === sli)
      .map((objective) => ({
        ...common,
        ...part,
        ...identityOf(objective, common),
        target: objective.target,
        alerts: alertsOf(
          spec.alerting ?? {},
          objective,
          common.period,
          objective === objectives[0],
        ),
      }));
  });
}

type SliKey =
  | 'indicator'
  | 'groupBy'
  | 'staleAfter'
  | 'whenDown'
  | 'whenAbsent'
  | 'categories'
  | 'counting'
  | 'notes';

/** Conditions and categories belong to a spec's first SLI, so the others get an empty `spec`. */
function sliPart(sli: Sli, spec: NativeSpec, binding: Binding): Pick<UnlinkedSlo, SliKey> {
  const conditions = conditionsOf(spec);
  const { indicator } = withConditions(sli, conditions, binding.report);
  refuseIfNeverBad(indicator, binding);
  const immediate = spec.alerting?.immediate_alerts ?? [];
  if (indicator.kind === 'pending') refuseImmediateRules(spec.alerting ?? {}, binding.report);
  const categories = spec.budget_split
    ? categoriesOf(spec.budget_split, { own: sli.indicator, whole: indicator }, binding)
    : [];
  const counted = withPerPush({ indicator, categories }, binding);
  const { source, defaults } = binding;
  const whenDown =
    source.when_down ?? defaults.when_down ?? (countsRequests(sli, binding) && 'bad');
  const whenAbsent = source.when_absent ?? defaults.when_absent;
  return {
    ...counted,
    ...(whenDown && { whenDown }),
    ...(whenAbsent && { whenAbsent }),
    groupBy: sli.groupBy ?? binding.groupBy,
    staleAfter: staleAfterOf(sli, binding),
    counting: countingOf(sli, conditions, binding),
    notes: unmeasuredNotes([...conditions.errors, ...conditions.checks, ...immediate]),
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
function staleAfterOf(
  { indicator, minStaleAfter = 0 }: Sli,
  { source, defaults }: Binding,
): number {
  if (source.stale_after !== undefined) return source.stale_after;
  if (indicator.kind !== 'events' || (source.counts ?? defaults.counts) !== 'per_push') {
    return Math.max(defaults.stale_after ?? DEFAULT_STALE_AFTER, minStaleAfter);
  }
  if (defaults.counts === 'per_push') return defaults.stale_after ?? BATCH_STALE_AFTER;
  return Math.max(defaults.stale_after ?? 0, BATCH_STALE_AFTER);
}

function conditionsOf({ success_definition, semantic_validation }: NativeSpec): Conditions {
  const errors = success_definition?.additional_error_conditions ?? [];
  const { enabled, checks = [] } = semantic_validation ?? {};
  return enabled ? { errors, checks, disabled: [] } : { errors, checks: [], disabled: checks };
}

function commonPart(
  spec: NativeSpec,
  origin: Origin,
): Omit<UnlinkedSlo, SliKey | 'target' | 'alerts'> {
  const { defaults, location, report } = origin;
  const target = spec.targets ?? spec.target;
  const usual = defaultPeriod(defaults);
  const timezone = target?.timezone ?? usual.timezone;
  const notify = [spec.notification, spec.alerting?.notification].filter(
    (names) => names !== undefined,
  );
  if (spec.datasource && spec.source?.datasource && spec.datasource !== spec.source.datasource) {
    const message = 'datasource and source.datasource disagree';
    report(['datasource'], { code: 'conflict', message, fix: 'Keep one of them.' });
  }
  const period = { ...(target?.budget_period ?? usual), timezone };
  const isSoFar = (target?.budget_basis ?? defaults.target?.budget_basis) === 'so_far';
  if (target?.budget_basis === 'projected' && period.kind === 'rolling') {
    report([spec.targets ? 'targets' : 'target', 'budget_basis'], {
      code: 'conflict',
      message: 'a rolling period is always whole, so there is nothing to project',
      fix: 'Remove the key, or set budget_period to "calendar month".',
    });
  }
  return {
    ...ownIdentity(spec, defaults, report),
    ...pagingOf(spec, defaults),
    ...(spec.alerting?.labels && { alertLabels: spec.alerting.labels }),
    description: spec.description?.trim(),
    documentation: proseOf(origin.written),
    format: 'slo',
    location,
    datasource: spec.source?.datasource ?? spec.datasource,
    period,
    ...(isSoFar && period.kind === 'calendar' && { budgetBasis: 'so_far' }),
    maintenance: maintenanceOf(spec.maintenance ?? [], timezone, report),
    businessHours: (spec.business_hours ?? []).map((hours) => inZone(hours, timezone)),
    ...(spec.policy && { policy: spec.policy }),
    minimumEvents: spec.alerting?.minimum_request_count ?? 0,
    notify: notify.length > 0 ? unique(notify.flat()) : (defaults.notification ?? []),
  };
}

/** Rate-based and immediate rules do not depend on the target, so tiers do not repeat them. */
function alertsOf(
  alerting: Alerting,
  objective: Objective,
  period: Period,
  isMain: boolean,
): AlertRule[] {
  const burnRates = alerting.burn_rate_alerts ?? defaultAlerts(period);
  const onRatios = [
    ...(objective.hasAlerts ? burnRates : []),
    ...(isMain || objective.tier === undefined ? (alerting.rate_based ?? []) : []),
  ];
  const { alert_name: alertName, for: holdFor } = alerting;
  // A single event fires an immediate alert, and a wait meant for the others could outlast it.
  return [
    ...onRatios.map((rule) => ({ ...(holdFor && { holdFor }), ...rule })),
    ...(isMain ? immediateRules(alerting) : []),
  ].map((rule) => ({ ...(alertName && { alertName }), ...rule }));
}

type Counted = Pick<UnlinkedSlo, 'indicator' | 'categories'>;

/**
 * Marks every counter with what `counts` says of it, which settles doubts about pushes. The config's
 * default passes over an SLI that has no event counts, such as a gauge.
 */
function withPerPush({ indicator, categories }: Counted, binding: Binding): Counted {
  const { source, defaults } = binding;
  const counts = source.counts ?? defaults.counts;
  if (counts === undefined) return { indicator, categories };
  const perPush = counts === 'per_push';
  const marked = (terms: readonly Term[]): Term[] =>
    terms.map((term) => (term.kind === 'counter' ? { ...term, perPush } : term));
  if (indicator.kind !== 'events') {
    if (source.counts === 'per_push' && indicator.kind !== 'pending') {
      const message = 'per_push applies to counters, and this kind of SLI has no event counts';
      binding.report(['source', 'counts'], { code: 'conflict', message, fix: 'Remove the key.' });
    }
    return { indicator, categories };
  }
  if (perPush && [...indicator.bad, ...indicator.total].some(({ kind }) => kind === 'query')) {
    const subject = source.counts ? 'per_push' : "the config's counts: per_push";
    const message = `${subject} cannot apply to PromQL that is run as written`;
    const fix = 'Give plain counter selectors, or set source.counts to cumulative.';
    binding.report(['source', 'counts'], { code: 'conflict', message, fix });
  }
  return {
    indicator: { ...indicator, bad: marked(indicator.bad), total: marked(indicator.total) },
    categories: categories.map((category) => ({ ...category, bad: marked(category.bad) })),
  };
}

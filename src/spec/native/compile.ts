import { unique } from '../../model/collections';
import type { Location } from '../../model/diagnostic';
import type { AlertRule, Period, Slo } from '../../model/slo';
import { DEFAULT_STALE_AFTER, defaultAlerts, defaultPeriod, type SpecDefaults } from '../defaults';
import { measuresOf } from '../kinds';
import { BETWEEN_RUNS } from '../kinds/batch';
import type { Measure } from '../kinds/measure';
import { type Alerting, immediateRules, refuseImmediateRules } from './alerting';
import { type Binding, type Report } from './binding';
import { categoriesOf } from './budget-split';
import { type Conditions, unmeasuredNotes, withConditions } from './conditions';
import { countingOf, proseOf } from './documentation';
import { identityOf, ownIdentity } from './identity';
import { refuseInfallible } from './infallible';
import { type Objective, objectivesOf } from './objectives';
import { withPerPush } from './per-push';
import { inZone, maintenanceOf } from './schedule';
import type { NativeSpec } from './schema';
import { checkSlips } from './slips';

/** An SLO, except that the members of a composite are not looked up yet. */
export type Draft = Omit<Slo, 'indicator'> & Pick<Measure, 'indicator'>;

interface Origin {
  /** The spec as it stands in its file. */
  readonly written: unknown;
  readonly location: Location;
  readonly defaults: SpecDefaults;
  readonly report: Report;
}

export function compile(spec: NativeSpec, origin: Origin): Draft[] {
  const { defaults, report } = origin;
  const binding = bindingOf(spec, origin);
  const measures = measuresOf(spec, binding);
  const common = commonPart(spec, origin);
  const objectives = objectivesOf(spec, measures, defaults, report);

  return measures.flatMap((measure, index) => {
    const part = measuredPart(measure, index === 0 ? spec : {}, binding);
    return objectives
      .filter((objective) => objective.measure === measure)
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

function bindingOf(spec: NativeSpec, { defaults, report }: Origin): Binding {
  const { source = {}, scope = {}, group_by = [] } = spec;
  const binding = {
    source,
    scope,
    groupBy: unique(group_by),
    defaults: defaults.source ?? {},
    report,
  };
  checkSlips(binding);
  return binding;
}

type MeasuredKey =
  'indicator' | 'groupBy' | 'staleAfter' | 'whenDown' | 'categories' | 'counting' | 'notes';

/** Conditions and categories belong to a spec's first measure, so the others get an empty `spec`. */
function measuredPart(
  measure: Measure,
  spec: NativeSpec,
  binding: Binding,
): Pick<Draft, MeasuredKey> {
  const conditions = conditionsOf(spec);
  const { indicator } = withConditions(measure, conditions, binding.report);
  refuseInfallible(indicator, binding);
  const immediate = (spec.alerting?.immediate_alerts ?? []).map(({ condition, selector }) => ({
    title: condition,
    selector,
  }));
  if (indicator.kind === 'pending') refuseImmediateRules(spec.alerting ?? {}, binding.report);
  const categories = spec.budget_split
    ? categoriesOf(spec.budget_split, { own: measure.indicator, whole: indicator }, binding)
    : [];
  const counted = withPerPush({ indicator, categories }, binding);
  const whenDown = binding.source.when_down ?? binding.defaults.when_down;
  return {
    ...counted,
    ...(whenDown && { whenDown }),
    groupBy: measure.groupBy ?? binding.groupBy,
    staleAfter: staleAfterOf(measure, binding),
    counting: countingOf(measure, conditions, binding),
    notes: unmeasuredNotes([...conditions.errors, ...conditions.checks, ...immediate]),
  };
}

/**
 * A job is silent between its runs, so the config's `stale_after`, which is meant for services,
 * can only lengthen its 26 hours. Beside `counts: per_push` in the config, it is meant for jobs.
 */
function staleAfterOf({ indicator, quietFor = 0 }: Measure, { source, defaults }: Binding): number {
  if (source.stale_after !== undefined) return source.stale_after;
  if (indicator.kind !== 'events' || (source.counts ?? defaults.counts) !== 'per_push') {
    return Math.max(defaults.stale_after ?? DEFAULT_STALE_AFTER, quietFor);
  }
  if (defaults.counts === 'per_push') return defaults.stale_after ?? BETWEEN_RUNS;
  return Math.max(defaults.stale_after ?? 0, BETWEEN_RUNS);
}

function conditionsOf({ success_definition, semantic_validation }: NativeSpec): Conditions {
  const errors = success_definition?.additional_error_conditions ?? [];
  const { enabled, checks = [] } = semantic_validation ?? {};
  return enabled ? { errors, checks, disabled: [] } : { errors, checks: [], disabled: checks };
}

function commonPart(
  spec: NativeSpec,
  origin: Origin,
): Omit<Draft, MeasuredKey | 'target' | 'alerts'> {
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
  return {
    ...ownIdentity(spec, defaults, report),
    description: spec.description?.trim(),
    documentation: proseOf(origin.written),
    format: 'slo',
    location,
    datasource: spec.source?.datasource ?? spec.datasource,
    period: { ...(target?.period ?? usual), timezone },
    maintenance: maintenanceOf(spec.maintenance ?? [], timezone, report),
    businessHours: (spec.business_hours ?? []).map((hours) => inZone(hours, timezone)),
    minimumEvents: spec.alerting?.minimum_request_count ?? 0,
    notify: notify.length > 0 ? unique(notify.flat()) : (defaults.notification ?? []),
  };
}

/** A rule that does not depend on the target is not repeated for each tier: it would page twice. */
function alertsOf(
  alerting: Alerting,
  objective: Objective,
  period: Period,
  isMain: boolean,
): AlertRule[] {
  const burnRates = alerting.burn_rate_alerts ?? defaultAlerts(period);
  return [
    ...(objective.hasAlerts ? burnRates : []),
    ...(isMain || objective.tier === undefined ? (alerting.rate_based ?? []) : []),
    ...(isMain ? immediateRules(alerting) : []),
  ];
}

import type { Location } from './diagnostic';
import type { MeasurableIndicator, Selector, Term, UnsupportedIndicator } from './indicator';
import type { Labels } from './labels';
import type { Note } from './note';
import type { Paging } from './paging';
import type { Policy, Waiver } from './policy';
import type { Span } from './time';

export type SpecFormat = 'slo' | 'sloth' | 'pyrra' | 'openslo' | 'slo-generator' | 'other';

export type Severity = 'critical' | 'warning';

export interface RollingPeriod {
  readonly kind: 'rolling';
  /** 0 for an unsupported SLO whose period is unknown. */
  readonly length: number;
  /** For reports, which cut a rolling period into days. */
  readonly timezone: string;
}

export interface CalendarPeriod {
  readonly kind: 'calendar';
  readonly unit: 'day' | 'week' | 'month' | 'quarter' | 'year';
  readonly timezone: string;
  /** Periods of `count` units repeat from this instant, not from each unit's own start. */
  readonly anchor?: { readonly start: number; readonly count: number };
}

export type Period = RollingPeriod | CalendarPeriod;

/** Wall-clock hours that come back every week. */
export interface WeeklyHours {
  /** The days on which the hours begin: 1 is Monday, 7 is Sunday. */
  readonly days: readonly number[];
  /** Seconds after midnight. When `to` is not after `from`, it is on the next day. */
  readonly from: number;
  readonly to: number;
  readonly timezone: string;
}

export type Maintenance = {
  readonly reason?: string;
  /** Only the events of series with all these labels are removed. Without it, all events are. */
  readonly labels?: Labels;
} & (
  | { readonly kind: 'once'; readonly span: Span }
  | { readonly kind: 'weekly'; readonly hours: WeeklyHours }
);

interface RuleBase {
  readonly severity: Severity;
  readonly window: number;
  /** Receivers to tell, beside the SLO's own. */
  readonly notify: readonly string[];
  /** Its `for`: how long it fires before anyone is paged. A gate does not wait. */
  readonly holdFor?: number;
  readonly alertName?: string;
  /** The labels of its alert. */
  readonly routing?: Labels;
  readonly annotations?: Labels;
}

export interface BurnRateRule extends RuleBase {
  readonly kind: 'burn_rate';
  readonly shortWindow: number | null;
  readonly threshold: number;
  /** Fires only above the threshold, not at it, as other tools' rules do. */
  readonly strict?: boolean;
}

export interface ErrorRateRule extends RuleBase {
  readonly kind: 'rate_based';
  /** An error ratio. */
  readonly threshold: number;
}

export interface ImmediateRule extends RuleBase {
  readonly kind: 'immediate';
  readonly condition: string;
  readonly selector: Selector;
}

export type AlertRule = BurnRateRule | ErrorRateRule | ImmediateRule;

/** A kind of error with a share of the budget to itself. */
export interface BudgetCategory {
  readonly name: string;
  readonly share: number;
  readonly bad: readonly Term[];
}

/** What counts, in words. */
export type Counting = Readonly<Record<'good' | 'bad' | 'excluded' | 'scope', readonly string[]>>;

/** Prose from a spec. `explain` shows it. */
export interface Passage {
  readonly heading: string;
  readonly lines: readonly string[];
}

export interface CompositeIndicator {
  readonly kind: 'composite';
  readonly method: 'weighted' | 'journey';
  readonly members: readonly { readonly slo: Slo; readonly weight: number }[];
}

export type Indicator = MeasurableIndicator | CompositeIndicator | UnsupportedIndicator;

/** One objective, whichever format it was written in. */
export interface Slo extends Paging {
  readonly id: string;
  readonly name: string;
  readonly description?: string;
  readonly labels: Labels;
  readonly format: SpecFormat;
  readonly location: Location;
  /** A datasource of the config file; without one, the default. */
  readonly datasource?: string;

  readonly indicator: Indicator;
  readonly groupBy: readonly string[];
  readonly staleAfter: number;
  /** The spec's own, when `staleAfter` is Infinity because a past period is judged. */
  readonly specStaleAfter?: number;
  /** With `bad`, time with every target down is charged at the usual traffic. */
  readonly whenDown?: 'bad' | 'ignore';
  /** What it means that the service has no target at all. By default, `no_data`. */
  readonly whenAbsent?: 'no_data' | 'idle' | 'bad';

  /** A fraction above 0 and below 1. NaN for an unsupported SLO whose target was not read. */
  readonly target: number;
  readonly period: Period;
  /** For a calendar period: the budget is that of the events so far, not of the whole period. */
  readonly budgetBasis?: 'so_far';
  readonly maintenance: readonly Maintenance[];
  /** When there are any, only events inside them count. */
  readonly businessHours: readonly WeeklyHours[];
  readonly categories: readonly BudgetCategory[];

  readonly alerts: readonly AlertRule[];
  /** The file turns off the generated alert on absent data. A check still reports `no_data`. */
  readonly quietWhenAbsent?: boolean;
  readonly minimumEvents: number;
  readonly notify: readonly string[];

  /** The spec's own, over the config's. */
  readonly policy?: Policy;
  /** Those of the config that cover it, expired or not. */
  readonly waivers?: readonly Waiver[];

  /** In the spec's own terms. Without it, `explain` words it from the indicator. */
  readonly counting?: Counting;
  readonly documentation: readonly Passage[];
  /** What every result of this SLO should mention, such as conditions tied to no metric. */
  readonly notes: readonly Note[];
}

export function isMeasurable(indicator: Indicator): indicator is MeasurableIndicator {
  return indicator.kind !== 'composite' && indicator.kind !== 'unsupported';
}

/** The SLO and, if it is a composite, all that it is made of. */
export function withMembers(slo: Slo): Slo[] {
  const members = slo.indicator.kind === 'composite' ? slo.indicator.members : [];
  return [slo, ...members.flatMap((member) => withMembers(member.slo))];
}

/** Whether the counters hold one run's own counts at each push, not running totals. */
export function isPerPush(indicator: Indicator): boolean {
  return (
    indicator.kind === 'events' &&
    indicator.total.some((term) => term.kind === 'counter' && term.perPush === true)
  );
}

/** Whether the budget is that of a calendar period's expected traffic, the time to come included. */
export function isProjected({ period, budgetBasis }: Pick<Slo, 'period' | 'budgetBasis'>): boolean {
  return period.kind === 'calendar' && budgetBasis !== 'so_far';
}

/** A composite's `when_down: bad` and `when_absent: bad` hold for its members too. */
export function asMemberOf({ whenDown, whenAbsent }: Slo, member: Slo): Slo {
  return {
    ...member,
    ...(whenDown === 'bad' && { whenDown }),
    ...(whenAbsent === 'bad' && { whenAbsent }),
  };
}

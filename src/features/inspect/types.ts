import type { Matcher } from '../../core/model/indicator';
import type { Labels } from '../../core/model/labels';
import type { Note } from '../../core/model/note';
import type { IncidentSummary, Result } from '../../core/model/result';
import type { EvaluationOptions, Time } from '../../core/project/options';

/** `charged` is the part of `bad` that was charged for outages, and not counted. */
type Counts = Required<Pick<Result, 'total' | 'bad' | 'charged'>>;

export interface InspectedIncident extends IncidentSummary {
  /** Its times are to the minute, or the time slice. */
  readonly exact: boolean;
}

/** How fast an incident that still lasts is burning now, and how long the budget will bear that. */
export interface Outlook {
  readonly burnRate: number;
  readonly hoursToExhaustion: number | null;
}

/** The last minute or, where that holds no scrape, the last few. */
export interface Latest extends Counts {
  readonly window: string;
  readonly burnRate: number;
  /** An incident is under way or has just ended, and this burns at most half as fast, beyond chance. */
  readonly recovering: boolean;
}

/** Processes that changed together, each given by its labels. In a rollout, some start and some end. */
export interface Change {
  readonly time: string;
  readonly started: readonly Labels[];
  readonly restarted: readonly Labels[];
  readonly ended: readonly Labels[];
}

/** The events that have one value of one label. */
export interface Contributor {
  readonly label: string;
  readonly value: string;
  /** Of all bad events. */
  readonly share: number;
  readonly trafficShare: number;
  readonly total: number;
  readonly bad: number;
  readonly errorRatio: number | null;
}

/** Where the bad events were looked for, and what stood out. */
export interface Search {
  readonly start: string;
  readonly end: string;
  readonly labels: readonly string[];
  /** Every value of the labels that were asked for by name, whether or not it stands out. */
  readonly breakdown: readonly Contributor[];
}

export interface HistoryPoint extends Counts {
  readonly start: string;
  readonly end: string;
  /** There are no samples, as opposed to no events. */
  readonly isGap: boolean;
  readonly burnRate: number | null;
  /** Of the budget, at `end`. */
  readonly remaining: number | null;
}

export type Direction = 'up' | 'down';

export interface SignalValue {
  readonly value: number;
  /** A percentile beyond the last bucket is known only to be above its bound. */
  readonly isLowerBound?: boolean;
}

export interface PastSignalValue extends SignalValue {
  /** Which way the figure has moved since, when that is too much to be chance. */
  readonly change: Direction | null;
}

/** `rate` is in events per second, `errors` is a ratio, and percentiles are in the histogram's unit. */
export interface Signal {
  readonly name: 'rate' | 'errors' | 'p50' | 'p95' | 'p99';
  readonly now: SignalValue | null;
  readonly yesterday: PastSignalValue | null;
  readonly lastWeek: PastSignalValue | null;
}

export interface SignalComparison {
  readonly window: string;
  readonly histogram: string | null;
  readonly signals: readonly Signal[];
}

export interface Link {
  readonly title: string;
  readonly query: string;
  readonly url: string;
}

/** What `slo inspect` found. This is also its JSON form. */
export interface Inspection {
  readonly schemaVersion: 1;
  readonly evaluatedAt: string;
  readonly verdict: string;
  /** Narrows everything but `results` and the budget in `history`. */
  readonly where: readonly Matcher[];
  readonly onset: string | null;
  readonly incident: InspectedIncident | null;
  readonly outlook: Outlook | null;
  /** Null when there were no events. */
  readonly latest: Latest | null;
  /** Near the onset, in order. Null without an incident, or when the SLO's processes are not known. */
  readonly changes: readonly Change[] | null;
  /** Best first. */
  readonly contributors: readonly Contributor[];
  readonly search: Search | null;
  readonly comparison: SignalComparison | null;
  /** The period's costliest other incidents. Before the charts begin, times are to the hour. */
  readonly otherIncidents: readonly IncidentSummary[];
  readonly links: readonly Link[];
  /** On what could not be looked into. Those on the SLO itself are in `results`. */
  readonly notes: readonly Note[];
  /** As `check` gives them. The first is the group that was inspected. */
  readonly results: readonly [Result, ...Result[]];
  readonly history: readonly HistoryPoint[];
}

export interface InspectOptions extends EvaluationOptions {
  /** Where the charts begin: a time, or a duration before `at` such as `12h`. */
  readonly since?: Time;
  /** Break the errors down by these labels only. */
  readonly by?: readonly string[];
  /** Look only at these events. */
  readonly where?: readonly { label: string; op: '=' | '!='; value: string }[];
}

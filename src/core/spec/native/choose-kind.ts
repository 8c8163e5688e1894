import type { Binding, Sli } from '../binding';
import { byMembers } from '../kinds/composite';
import { byCounts, byRatio } from '../kinds/counts';
import { byHttpStatus } from '../kinds/http-status';
import { byLatency } from '../kinds/latency';
import { BATCH_STALE_AFTER, byExperience, byJobs, byOutcome, byRecords } from '../kinds/outcomes';
import { byFreshness, byTimeSlices } from '../kinds/time-slices';
import type { NativeSpec } from './schema';

/** How to make each kind that a spec asks for, by the key that asks. The others are falsy. */
type Kinds = Record<string, (() => Sli | Sli[]) | '' | undefined>;

const IN = 'success_definition';
const STATUSES = `${IN}.http_status`;
const OUTCOMES = 'source.outcomes';

/** Keys that sort events, and the kinds that read each. */
const READ_BY: Record<string, string[]> = {
  [STATUSES]: [STATUSES, `${IN}.latency`, `${IN}.apdex`],
  [OUTCOMES]: [`${IN}.at_record_level`, 'scope.events', 'source.metric'],
};

/** A spec may ask for only one of these. A new kind is a line here and a key in the schema. */
function exclusiveKinds(spec: NativeSpec, binding: Binding): Kinds {
  const { success_ratio: good, error_ratio: bad } = binding.source;
  const { http_status, latency, apdex, time_slices, freshness, weighted, journey } = spec[IN] ?? {};
  const { covered_experience_id: id, urgency } = spec;
  const alerts = spec.alerting?.immediate_alerts ?? [];
  const role = (['total', 'bad', 'good'] as const).find((key) => binding.source[key]);
  return {
    [`${IN}.latency`]: latency && ((): Sli => byLatency(latency, http_status, binding)),
    [`${IN}.apdex`]: apdex && ((): Sli => byLatency(apdex, http_status, binding)),
    [`${IN}.time_slices`]: time_slices && ((): Sli => byTimeSlices(time_slices, binding)),
    [`${IN}.freshness`]: freshness && ((): Sli => byFreshness(freshness, binding)),
    [`${IN}.weighted`]: weighted && ((): Sli => byMembers('weighted', weighted, alerts, binding)),
    [`${IN}.journey`]: journey && ((): Sli => byMembers('journey', journey, alerts, binding)),
    [`source.${role}`]: role && ((): Sli => byCounts(binding)),
    'source.success_ratio': good && ((): Sli => byRatio('good', good, binding)),
    'source.error_ratio': bad && ((): Sli => byRatio('bad', bad, binding)),
    covered_experience_id: id && ((): Sli[] => byExperience(id, urgency, binding)),
  };
}

/** The shapes that sort one counter by a label. The first applies, when no other kind does. */
function shapes(spec: NativeSpec, binding: Binding): Kinds {
  const { metric, outcomes, labels = {} } = binding.source;
  const { http_status, success_criteria, error_criteria } = spec[IN] ?? {};
  const signs = [outcomes, labels.outcome, labels.outcomes, success_criteria, error_criteria];
  const hasOutcomes = [...signs, binding.defaults.outcomes].some(Boolean);
  const sorted = (): Sli => byOutcome(binding);
  return {
    [STATUSES]: http_status && ((): Sli => byHttpStatus(http_status, binding)),
    [`${IN}.at_record_level`]: hasRecords(spec) ? (): Sli => byRecords(binding) : undefined,
    'scope.events': binding.scope.events === undefined ? undefined : sorted,
    'source.metric': metric && hasOutcomes ? sorted : undefined,
  };
}

function hasRecords(spec: NativeSpec): boolean {
  return Boolean(spec[IN]?.at_record_level ?? (spec.targets ?? spec.target)?.record_success_rate);
}

/** The SLIs of a spec: one, or two for a batch job or a covered experience. */
export function slisOf(spec: NativeSpec, binding: Binding): Sli[] {
  const { rate, job_completion_rate: jobs } = spec.targets ?? spec.target ?? {};
  const exclusive = exclusiveKinds(spec, binding);
  refuseSecondKinds(exclusive, binding);
  const kinds = Object.entries({ ...exclusive, ...shapes(spec, binding) });
  const [key, make] = kinds.find(([, asked]) => asked) ?? [];
  if (key) warnOfUnread(key, spec, binding);
  else if (jobs === undefined || rate !== undefined) binding.report([IN], NO_KIND);

  const slis = [make ? make() : [], jobs === undefined ? [] : byJobs(binding)].flat();
  const isBatch = hasRecords(spec) || jobs !== undefined;
  return isBatch ? slis.map((sli) => ({ ...sli, minStaleAfter: BATCH_STALE_AFTER })) : slis;
}

const NO_KIND = {
  code: 'missing_key',
  message: 'nothing says which events are good and which are bad',
  fix:
    'Add http_status, latency, time_slices or freshness under success_definition; ' +
    'or outcomes, or two of good, bad and total, under source.',
};

function refuseSecondKinds(kinds: Kinds, { source, report }: Binding): void {
  const [key, ...others] = Object.keys(kinds).filter((one) => kinds[one]);
  const secondSource = key?.startsWith('source.') && source.metric ? ['source.metric'] : [];
  for (const other of [...others, ...secondSource]) {
    const message = `${key} and ${other} are two ways to measure`;
    const fix = 'Keep one, or write a spec for each.';
    report(other.split('.'), { code: 'conflict', message, fix, onKey: true });
  }
}

function warnOfUnread(key: string, spec: NativeSpec, { source, report }: Binding): void {
  const hasJobs = (spec.targets ?? spec.target)?.job_completion_rate !== undefined;
  const given = {
    [STATUSES]: spec[IN]?.http_status,
    [OUTCOMES]: hasJobs ? undefined : source.outcomes,
    'source.jobs': hasJobs ? undefined : source.jobs,
  };
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined || READ_BY[name]?.includes(key)) continue;
    const message = `${name} changes nothing, because ${key} alone says what counts`;
    const fix = name === 'source.jobs' ? 'Add a job_completion_rate target.' : 'Remove it.';
    report(name.split('.'), { level: 'warning', code: 'unused_key', message, fix, onKey: true });
  }
}

import type { Binding } from '../binding';
import { byMembers } from '../kinds/composite';
import { byCounts, byRatio } from '../kinds/counts';
import { byFreshness } from '../kinds/freshness';
import { byHttpStatus } from '../kinds/http-status';
import { byLatency } from '../kinds/latency';
import { BATCH_STALE_AFTER, byExperience, byJobs, byOutcome, byRecords } from '../kinds/outcomes';
import type { Sli } from '../kinds/sli';
import { byTimeSlices } from '../kinds/time-slices';
import type { NativeSpec } from './schema';

type Slis = Sli | Sli[];

/** A kind of SLI that a spec asks for, and the key that asks for it. */
interface KindChoice {
  readonly key: string;
  readonly sli: () => Slis;
  /** Another kind's key that this one reads too. */
  readonly reads?: string;
}

function choiceOf<T>(
  key: string,
  value: T | undefined,
  make: (value: T) => Slis,
  reads?: string,
): KindChoice[] {
  return value === undefined ? [] : [{ key, sli: () => make(value), reads }];
}

const IN = 'success_definition';
const STATUSES = `${IN}.http_status`;
const OUTCOMES = 'source.outcomes';

/** A spec may ask for only one of these. A new kind is a line here and a key in the schema. */
function exclusiveKinds(spec: NativeSpec, binding: Binding): KindChoice[] {
  const { source } = binding;
  const { http_status, latency, apdex, time_slices, freshness, weighted, journey } = spec[IN] ?? {};
  const { covered_experience_id: experience, urgency } = spec;
  const role = (['total', 'bad', 'good'] as const).find((key) => source[key]);
  return [
    choiceOf(`${IN}.latency`, latency, (keys) => byLatency(keys, http_status, binding), STATUSES),
    choiceOf(`${IN}.apdex`, apdex, (keys) => byLatency(keys, http_status, binding), STATUSES),
    choiceOf(`${IN}.time_slices`, time_slices, (keys) => byTimeSlices(keys, binding)),
    choiceOf(`${IN}.freshness`, freshness, (keys) => byFreshness(keys, binding)),
    choiceOf(`${IN}.weighted`, weighted, (members) => byMembers('weighted', members, binding)),
    choiceOf(`${IN}.journey`, journey, (members) => byMembers('journey', members, binding)),
    choiceOf(`source.${role}`, role, () => byCounts(binding)),
    choiceOf('source.success_ratio', source.success_ratio, (text) =>
      byRatio('good', text, binding),
    ),
    choiceOf('source.error_ratio', source.error_ratio, (text) => byRatio('bad', text, binding)),
    choiceOf('covered_experience_id', experience, (id) => byExperience(id, urgency, binding)),
  ].flat();
}

/** The shapes that sort one counter by a label. The first applies, when no other kind does. */
function shapes(spec: NativeSpec, binding: Binding): KindChoice[] {
  const { metric, outcomes, labels = {} } = binding.source;
  const { http_status, success_criteria, error_criteria } = spec[IN] ?? {};
  const hasOutcomes =
    outcomes ??
    labels.outcome ??
    labels.outcomes ??
    success_criteria ??
    error_criteria ??
    binding.defaults.outcomes;
  return [
    choiceOf(STATUSES, http_status, (lists) => byHttpStatus(lists, binding), STATUSES),
    choiceOf(`${IN}.at_record_level`, recordsIn(spec), () => byRecords(binding), OUTCOMES),
    choiceOf('scope.events', binding.scope.events, () => byOutcome(binding), OUTCOMES),
    choiceOf('source.metric', metric && hasOutcomes, () => byOutcome(binding), OUTCOMES),
  ].flat();
}

function recordsIn(spec: NativeSpec): unknown {
  return spec[IN]?.at_record_level ?? (spec.targets ?? spec.target)?.ofRecords;
}

/** The SLIs of a spec: one, or two for a batch job or a covered experience. */
export function slisOf(spec: NativeSpec, binding: Binding): Sli[] {
  const { rate, jobs } = spec.targets ?? spec.target ?? {};
  const [exclusive, ...others] = exclusiveKinds(spec, binding);
  if (exclusive) refuseOtherKinds(exclusive, others, binding);
  const kind = exclusive ?? shapes(spec, binding)[0];
  if (kind) warnOfUnread(kind, spec, binding);
  else if (jobs === undefined || rate !== undefined) binding.report([IN], NO_KIND);

  const slis = [kind?.sli() ?? [], jobs === undefined ? [] : byJobs(binding)].flat();
  const isBatch = recordsIn(spec) !== undefined || jobs !== undefined;
  return isBatch ? slis.map((sli) => ({ ...sli, minStaleAfter: BATCH_STALE_AFTER })) : slis;
}

const NO_KIND = {
  code: 'missing_key',
  message: 'nothing says which events are good and which are bad',
  fix:
    'Add http_status, latency, time_slices or freshness under success_definition; ' +
    'or outcomes, or two of good, bad and total, under source.',
};

function refuseOtherKinds(
  { key }: KindChoice,
  others: readonly KindChoice[],
  { source, report }: Binding,
): void {
  const secondSource = key.startsWith('source.') && source.metric ? ['source.metric'] : [];
  for (const other of [...others.map((one) => one.key), ...secondSource]) {
    const message = `${key} and ${other} are two ways to measure`;
    const fix = 'Keep one, or write a spec for each.';
    report(other.split('.'), { code: 'conflict', message, fix, onKey: true });
  }
}

function warnOfUnread(
  { key, reads }: KindChoice,
  spec: NativeSpec,
  { source, report }: Binding,
): void {
  const hasJobs = (spec.targets ?? spec.target)?.jobs !== undefined;
  const given = {
    [STATUSES]: spec[IN]?.http_status,
    [OUTCOMES]: hasJobs ? undefined : source.outcomes,
    'source.jobs': hasJobs ? undefined : source.jobs,
  };
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined || name === reads) continue;
    const message = `${name} changes nothing, because ${key} alone says what counts`;
    const fix = name === 'source.jobs' ? 'Add a job_completion_rate target.' : 'Remove it.';
    report(name.split('.'), { level: 'warning', code: 'unused_key', message, fix, onKey: true });
  }
}

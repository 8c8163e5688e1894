import type { Binding, Sli } from '../binding';
import { byMembers } from '../kinds/composite';
import { byCounts, byRatio } from '../kinds/counts';
import { byHttpStatus } from '../kinds/http-status';
import { byLatency } from '../kinds/latency';
import { BATCH_STALE_AFTER, byExperience, byJobs, byOutcome, byRecords } from '../kinds/outcomes';
import { byFreshness, byTimeSlices } from '../kinds/time-slices';
import type { NativeSpec } from './schema';

/** How to make each kind that a spec asks for, by the key that asks. The others are falsy. */
type Kinds = Record<string, (() => Sli | Sli[]) | '' | false | undefined>;

const IN = 'success_definition';
const STATUSES = `${IN}.http_status`;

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

/** The SLIs of a spec: one, or two for a batch job or a covered experience. */
export function slisOf(spec: NativeSpec, binding: Binding): Sli[] {
  const { source, scope, defaults, report } = binding;
  const { http_status, at_record_level, success_criteria, error_criteria } = spec[IN] ?? {};
  const { rate, record_success_rate, job_completion_rate } = spec.targets ?? spec.target ?? {};
  const hasRecords = Boolean(at_record_level ?? record_success_rate);
  const hasJobs = job_completion_rate !== undefined;
  const exclusive = exclusiveKinds(spec, binding);
  refuseSecondKinds(exclusive, binding);

  // The shapes that sort one counter by a label. The first applies, when no other kind does.
  const { outcomes, labels = {} } = source;
  const signs = [outcomes, labels.outcome, labels.outcomes, success_criteria, error_criteria];
  const hasOutcomes = [...signs, defaults.outcomes].some(Boolean);
  const byOutcomes: Kinds = {
    [`${IN}.at_record_level`]: hasRecords && ((): Sli => byRecords(binding)),
    'scope.events': scope.events !== undefined && ((): Sli => byOutcome(binding)),
    'source.metric': source.metric && hasOutcomes && ((): Sli => byOutcome(binding)),
  };
  const byStatus = http_status && ((): Sli => byHttpStatus(http_status, binding));
  const kinds: Kinds = { ...exclusive, [STATUSES]: byStatus, ...byOutcomes };
  const [key, make] = Object.entries(kinds).find(([, asked]) => asked) ?? [];
  if (!key && (!hasJobs || rate !== undefined)) report([IN], NO_KIND);

  const warnOfUnread = (name: string, fix = 'Remove it.'): void => {
    const message = `${name} changes nothing, because ${key} alone says what counts`;
    report(name.split('.'), { level: 'warning', code: 'unused_key', message, fix, onKey: true });
  };
  if (key && http_status && !/\.(http_status|latency|apdex)$/.test(key)) warnOfUnread(STATUSES);
  if (key && outcomes && !hasJobs && !(key in byOutcomes)) warnOfUnread('source.outcomes');
  if (key && source.jobs && !hasJobs)
    warnOfUnread('source.jobs', 'Add a job_completion_rate target.');

  const slis = [make ? make() : [], hasJobs ? byJobs(binding) : []].flat();
  const isBatch = hasRecords || hasJobs;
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

import type { Binding } from '../native/binding';
import type { NativeSpec } from '../native/schema';
import { BETWEEN_RUNS, byJobs, byRecords } from './batch';
import { byMembers } from './composite';
import { byCounts } from './counts';
import { byExperience } from './experience';
import { byHttpStatus } from './http-status';
import { byLatency } from './latency';
import type { Measure } from './measure';
import { byOutcome } from './outcomes';
import { byRatio } from './ratio';
import { byTimeSlices } from './time-slices';

/** A kind that a spec asks for, and the key with which it does. */
interface Claim {
  readonly key: string;
  readonly measure: () => Measure | Measure[];
}

function claim<T>(
  key: string,
  value: T | undefined,
  make: (value: T) => Measure | Measure[],
): Claim[] {
  return value === undefined ? [] : [{ key, measure: () => make(value) }];
}

/** A spec may ask for only one of these. A new kind is a line here and a key in the schema. */
function exclusiveKinds(spec: NativeSpec, binding: Binding): Claim[] {
  const { source } = binding;
  const { http_status, latency, apdex, time_slices, weighted, journey } =
    spec.success_definition ?? {};
  const role = (['total', 'bad', 'good'] as const).find((key) => source[key]);
  return [
    claim('success_definition.latency', latency, (keys) => byLatency(keys, http_status, binding)),
    claim('success_definition.apdex', apdex, (keys) => byLatency(keys, http_status, binding)),
    claim('success_definition.time_slices', time_slices, (keys) => byTimeSlices(keys, binding)),
    claim('success_definition.weighted', weighted, (ids) => byMembers('weighted', ids, binding)),
    claim('success_definition.journey', journey, (ids) => byMembers('journey', ids, binding)),
    claim(`source.${role}`, role, () => byCounts(binding)),
    claim('source.success_ratio', source.success_ratio, (text) => byRatio('good', text, binding)),
    claim('source.error_ratio', source.error_ratio, (text) => byRatio('bad', text, binding)),
    claim('covered_experience_id', spec.covered_experience_id, (id) =>
      byExperience(id, spec.urgency, binding),
    ),
  ].flat();
}

/** The shapes that sort one counter by a label. The first applies, when no other kind does. */
function shapes(spec: NativeSpec, binding: Binding): Claim[] {
  const { metric, outcomes, labels } = binding.source;
  const definition = spec.success_definition ?? {};
  const speaksOfOutcomes =
    outcomes ??
    labels?.outcome ??
    labels?.outcomes ??
    definition.success_criteria ??
    definition.error_criteria;
  const records = definition.at_record_level ?? (spec.targets ?? spec.target)?.ofRecords;
  return [
    claim('success_definition.http_status', definition.http_status, (lists) =>
      byHttpStatus(lists, binding),
    ),
    claim('success_definition.at_record_level', records, () => byRecords(binding)),
    claim('scope.events', binding.scope.events, () => byOutcome(binding)),
    claim('source.metric', metric && speaksOfOutcomes, () => byOutcome(binding)),
  ].flat();
}

/** What a spec measures: one thing, or two for a batch job or a covered experience. */
export function measuresOf(spec: NativeSpec, binding: Binding): Measure[] {
  const [kind, ...rivals] = exclusiveKinds(spec, binding);
  if (kind) checkAlone(kind, rivals, spec, binding);
  const target = spec.targets ?? spec.target;
  const own = [(kind ?? shapes(spec, binding)[0])?.measure() ?? []].flat();
  const measures = target?.jobs === undefined ? own : [...own, byJobs(binding)];
  if (own.length === 0 && (measures.length === 0 || target?.rate !== undefined)) {
    binding.report(['success_definition'], {
      code: 'missing_key',
      message: 'nothing says which events are good and which are bad',
      fix: 'Add http_status, latency or time_slices under success_definition, or outcomes, or two of good, bad and total, under source.',
    });
  }
  const isBatch = spec.success_definition?.at_record_level ?? target?.ofRecords ?? target?.jobs;
  return isBatch ? measures.map((measure) => ({ ...measure, quietFor: BETWEEN_RUNS })) : measures;
}

function checkAlone({ key }: Claim, rivals: Claim[], spec: NativeSpec, binding: Binding): void {
  const { source, report } = binding;
  const hasSecondSource = key.startsWith('source.') && source.metric !== undefined;
  for (const rival of [
    ...rivals.map((one) => one.key),
    ...(hasSecondSource ? ['source.metric'] : []),
  ]) {
    const message = `${key} and ${rival} are two ways to measure`;
    const fix = 'Keep one, or write a spec for each.';
    report(rival.split('.'), { code: 'conflict', message, fix, onKey: true });
  }
  const { http_status, latency, apdex } = spec.success_definition ?? {};
  const unread = {
    'success_definition.http_status': (latency ?? apdex) ? undefined : http_status,
    'source.outcomes': source.outcomes,
  };
  for (const [name, value] of Object.entries(unread)) {
    if (value === undefined) continue;
    const message = `${name} changes nothing, because ${key} says what counts`;
    const problem = { code: 'unused_key', message, fix: 'Remove it.', onKey: true };
    report(name.split('.'), { ...problem, level: 'warning' });
  }
}

/** Rollouts and restarts near the onset, in words. */
import { describeTime } from '../../../core/model/calendar';
import { unique } from '../../../core/model/collections';
import { describeLength } from '../../../core/model/duration';
import { describeLabels, type Labels, labelValue, pickLabels } from '../../../core/model/labels';
import { listOf, plural } from '../../../core/model/text';
import { MINUTE, secondsOf } from '../../../core/model/time';
import { releaseLabels } from '../changes';
import type { Change, Inspection } from '../types';

/** A line for each change, such as `11:18, 2m before the onset: a rollout of version=v2 (…)`. */
export function describeProcessChanges({
  changes,
  incident,
  results: [{ period }],
}: Inspection): string[] {
  if (changes === null || incident === null) return [];
  if (changes.length === 0) return ['No rollout or restart was seen near the onset'];
  return changes.map((change) => {
    const time = describeTime(change.time, incident.start, period.timezone);
    return `${time}, ${relativeTo(incident.start, change.time)}: ${describeChange(change)}`;
  });
}

function relativeTo(onset: string, time: string): string {
  const after = secondsOf(time) - secondsOf(onset);
  if (Math.abs(after) < MINUTE) return 'at the onset';
  return after < 0
    ? `${describeLength(time, onset)} before`
    : `${describeLength(onset, time)} after`;
}

function describeChange(change: Change): string {
  const { started, ended } = change;
  const isRollout = started.length > 0 && ended.length > 0;
  const release = isRollout ? describeRelease(change) : undefined;
  const parts = (['started', 'restarted', 'ended'] as const).flatMap((kind) => {
    const names = change[kind].map(nameOf).filter(Boolean).sort();
    const { length } = change[kind];
    if (length === 0) return [];
    if (release || (isRollout && kind === 'ended')) return `${length} ${kind}`;
    return `${names.length === length ? listOf(names, 2) : plural(length, 'process', 'processes')} ${kind}`;
  });
  if (isRollout) return `rollout${release ? ` of ${release}` : ''} (${parts.join(', ')})`;
  const [first = {}] = started;
  const runs = describeLabels(pickLabels(first, releaseLabels(first)));
  return parts.join(', ') + (runs && ` (${runs})`);
}

/** `version v1 → v2`, where the processes have such a label. */
function describeRelease({ started, ended }: Change): string | undefined {
  const names = releaseLabels(started[0] ?? {});
  const steps = names.flatMap((name) => {
    const [from, to] = [ended, started].map((all) =>
      listOf(unique(all.map((one) => labelValue(one, name) || 'none')), 2),
    );
    return from === to ? [] : `${name} ${from} → ${to}`;
  });
  return steps[0];
}

/** `instance` is usually only an address. */
function nameOf(process: Labels): string {
  return process.pod ?? process.instance ?? process.job ?? '';
}

import { printable } from '../../../core/model/text';
import { withoutLogCommands } from '../../../ui/escape';
import { caveatSuffix, describeRule, resultKey, resultTitle } from '../../../ui/results';
import { statusWord } from '../../../ui/status';
import type { Inspection } from '../types';
import { nameOf } from './tables';
import { shownStatus } from './verdict';

/** A line for each thing that differs, but not for figures that merely move. */
export function describeChanges(inspection: Inspection, previous?: Inspection): string[] {
  const [[result], { verdict }] = [inspection.results, inspection];
  const lines =
    previous && resultKey(previous.results[0]) === resultKey(result)
      ? differences(inspection, previous)
      : [`${statusWord(shownStatus(inspection))}. ${verdict}${caveatSuffix(result)}`];
  return lines.map((line) => withoutLogCommands(printable(`${resultTitle(result)}: ${line}`)));
}

function differences(now: Inspection, before: Inspection): string[] {
  const [[result], [was]] = [now.results, before.results];
  const rules = result.alerts
    .filter(({ firing }, i) => firing !== was.alerts[i]?.firing)
    .map(
      (alert) =>
        `${alert.severity} rule ${describeRule(alert)} ${alert.firing ? 'fires' : 'has cleared'}.`,
    );
  const [place, placeBefore] = [now, before].map(
    ({ contributors: [first] }) => first && nameOf(first),
  );
  const headline = headlineOf(now, before);
  const moved = place && place !== placeBefore ? [`errors now cluster in ${place}.`] : [];
  return [...(headline ? [`${headline}. ${now.verdict}`] : moved), ...rules];
}

function headlineOf(now: Inspection, before: Inspection): string | undefined {
  const [status, was] = [shownStatus(now), shownStatus(before)];
  if (status !== was) return `${statusWord(was)} → ${statusWord(status)}`;
  const isBurning = now.incident?.end === null;
  if (isBurning !== (before.incident?.end === null)) {
    return isBurning ? 'an incident has begun' : 'the incident has ended';
  }
  if (!isBurning || now.latest?.recovering === before.latest?.recovering) return undefined;
  return now.latest?.recovering ? 'recovering' : 'no longer recovering';
}

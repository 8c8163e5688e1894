import type { Inspection } from '../../model/inspection';
import { printable } from '../../model/text';
import { caveatSuffix } from '../check/sentences';
import { withoutLogCommands } from '../escape';
import { describeRule, resultKey, resultTitle } from '../results';
import { statusWord } from '../status';
import { nameOf } from './tables';

/** A line for each thing that differs, but not for figures that merely move. */
export function describeChanges(inspection: Inspection, previous?: Inspection): string[] {
  const {
    results: [result],
    verdict,
  } = inspection;
  const lines =
    previous && resultKey(previous.results[0]) === resultKey(result)
      ? differences(inspection, previous)
      : [`${statusWord(result.status)}. ${verdict}${caveatSuffix(result)}`];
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
  const [status, was] = [now.results[0].status, before.results[0].status];
  if (status !== was) return `${statusWord(was)} → ${statusWord(status)}`;
  const isBurning = now.incident?.end === null;
  if (isBurning === (before.incident?.end === null)) return undefined;
  return isBurning ? 'an incident has begun' : 'the incident has ended';
}

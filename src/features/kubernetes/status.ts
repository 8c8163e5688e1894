/** The `status` of an Objective. */
import { isDeepStrictEqual } from 'node:util';
import { type Diagnostic, isError } from '../../core/model/diagnostic';
import { formatTarget } from '../../core/model/numbers';
import { formatInstant } from '../../core/model/time';
import { describeDiagnostic } from '../../ui/diagnostics';
import { budgetCell, burnCell, sliCell } from '../../ui/result-sentences';
import { resultTitle, worstFirst } from '../../ui/results';
import type { Api, KubernetesObject, Write } from './api';
import { OBJECTIVES, type Served } from './resources';

const MOST_MISTAKES = 5;
const LONGEST_EXCERPT = 80;

/** Nothing while the object, as it is now, shows the same. */
export function statusWrites(
  api: Api,
  served: Served,
  live: KubernetesObject,
  now: number,
): Write[] {
  const { name, namespace, generation: observedGeneration } = served.resource.metadata;
  const [worst] = worstFirst(served.results);
  if (worst === undefined) return [];
  const ready = { ...readyCondition(served.diagnostics), observedGeneration };
  const [before] = (live.status as { conditions?: Record<string, string>[] })?.conditions ?? [];
  const since = before?.status === ready.status ? before.lastTransitionTime : undefined;
  const status = {
    observedGeneration,
    state: worst.status,
    worst: resultTitle(worst),
    ...(Number.isFinite(worst.target) && { target: formatTarget(worst.target) }),
    sli: sliCell(worst),
    budget: budgetCell(worst),
    burnRate: burnCell(worst, '1h'),
    conditions: [{ type: 'Ready', ...ready, lastTransitionTime: since ?? formatInstant(now) }],
  };
  if (isDeepStrictEqual(status, live.status)) return [];
  const body = [{ op: 'add', path: '/status', value: status }];
  return [
    {
      action: `write the status of ${served.resource.name}`,
      send: () =>
        api.objects.patchNamespacedCustomObjectStatus({ ...OBJECTIVES, namespace, name, body }),
    },
  ];
}

/** A misspelt receiver leaves the figures right, but its team would not be paged. */
function readyCondition(
  diagnostics: readonly Diagnostic[],
): Record<'status' | 'reason' | 'message', string> {
  const mistakes = diagnostics.filter((one) => isError(one) || one.code === 'unknown_receiver');
  // A resource has no line numbers of its own, so the line itself is quoted.
  const placeOf = ({ excerpt }: Diagnostic): string =>
    excerpt ? `At "${excerpt.text.trim().slice(0, LONGEST_EXCERPT)}": ` : '';
  const describe = (some: readonly Diagnostic[]): string[] =>
    some.slice(0, MOST_MISTAKES).map((one) => describeDiagnostic(one, placeOf(one)));
  return mistakes.length > 0
    ? { status: 'False', reason: 'InvalidSpec', message: describe(mistakes).join(' ') }
    : {
        status: 'True',
        reason: 'Valid',
        message: ['The spec is valid.', ...describe(diagnostics)].join(' '),
      };
}

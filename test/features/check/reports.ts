import { applyGate } from '../../../src/core/engine/gate';
import { judge } from '../../../src/core/engine/judge';
import type { GatePolicy, Result } from '../../../src/core/model/result';
import { DAY, formatInstant, HOUR } from '../../../src/core/model/time';
import { checkViews } from '../../../src/features/check';
import { annotate } from '../../../src/ui/github';
import { renderView } from '../../../src/ui/views';
import {
  ago,
  AT,
  type Burst,
  judgeGroups,
  judgeOne,
  only,
  sloWith,
  steady,
  USUAL_RULES,
} from '../../core/engine/fixtures';

export function reportOf(results: readonly Result[], policy: Partial<GatePolicy> = {}) {
  const report = { schemaVersion: 1, evaluatedAt: formatInstant(AT), results } as const;
  return applyGate(report, { failOn: 'critical', minBudget: 0, onNoData: 'fail', ...policy });
}

type Report = ReturnType<typeof reportOf>;
export const textOf = (report: Report, format: string) => renderView(checkViews(report), format);
export const annotationsOf = (report: Report) =>
  annotate(checkViews(report).annotations(), (file) => file);

const CALM: Burst[] = [[ago(9 * DAY), 300, 1e6], ...steady(HOUR, 0, 100)];
const BURNING: Burst[] = [[ago(9 * DAY), 300, 1e6], ...steady(HOUR, 2, 100)];
const api = (id: string) => ({ id, target: 0.999, alerts: USUAL_RULES });

export const ok = judgeOne(api('search'), CALM);
export const critical = judgeOne(api('checkout'), BURNING);
export const warning = judgeOne(api('pipeline-record-success'), [...CALM, [ago(HOUR), 50, 100]]);
export const exhausted = judgeOne(api('login'), [...CALM, [ago(8 * DAY), 5000, 5000]]);
export const stale = judgeOne(api('export'), {
  bursts: CALM.slice(0, 1),
  scraped: { end: ago(2 * HOUR) },
});

export function failed(id: string, message = 'The server refused the connection.') {
  return only(judge(sloWith(api(id)), { kind: 'failed', note: { code: 'x', message } }, AT));
}

export function routes(count: number, burning: number) {
  const histories = Array.from({ length: count }, (_, i) => ({
    group: { handler: `/page/${i}` },
    bursts: i >= count - burning ? BURNING : CALM,
  }));
  return judgeGroups(sloWith(api('by-route')), histories);
}

export const HOSTILE =
  '<script>a|b =SUM(1) \'"&\\ %0A,\n::error::x ##[error]y <!channel> [l](u) `*\u001b[2J';

/** Hostile text in every place where a user or a server can put it. */
export const hostile: Result = {
  ...critical,
  id: HOSTILE,
  name: HOSTILE,
  group: { [HOSTILE]: HOSTILE, slo: 'mine', job: 'a', statusCode: '200', '1st': 'x', le: '1' },
  labels: { [HOSTILE]: HOSTILE, name: 'n' },
  reason: `${'x'.repeat(70)} ::error::z ${HOSTILE}`,
  notes: [{ code: 'x', message: `${'::warning::w '.repeat(20)}${HOSTILE}` }],
  location: { file: `a,b:${HOSTILE}.yaml`, line: 1, column: 1 },
};

import * as z from 'zod';
import type { BurnRateRule, Slo } from '../../../model/slo';
import { choice, flag, positiveNumber, word } from '../../fields';
import { severityOf } from '../imported';
import { at, itemsOf, type Place, read, warn } from '../place';
import { type Catalog, inlineOrResolved } from './catalog';
import { delay, window } from './time';

export const operator = choice(['lt', 'lte', 'gt', 'gte']);

const policyShape = z.object({
  alertWhenBreaching: flag.optional(),
  alertWhenNoData: flag.optional(),
  conditions: z.array(z.unknown()),
});
const conditionShape = z.object({
  severity: word,
  condition: z.object({
    kind: choice(['burnrate']).optional(),
    op: operator.default('gte'),
    threshold: positiveNumber,
    lookbackWindow: window,
    alertAfter: delay.optional(),
  }),
});

/** Nothing when the SLO lists no policy, so that the default alerts apply. */
export function readAlertPolicies(
  list: Place,
  catalog: Catalog,
): Partial<Pick<Slo, 'alerts' | 'quietWhenAbsent'>> {
  const policies = itemsOf(list).flatMap((item) => {
    const place = inlineOrResolved(catalog, 'AlertPolicy', item, 'alertPolicyRef');
    const policy = place && read(place, policyShape);
    return policy ? [{ ...policy, conditions: itemsOf(at(place, 'conditions')) }] : [];
  });
  if (policies.length === 0) return {};
  const alerts = policies
    .filter(({ alertWhenBreaching }) => alertWhenBreaching !== false)
    .flatMap(({ conditions }) => conditions)
    .flatMap((item) => inlineOrResolved(catalog, 'AlertCondition', item, 'conditionRef') ?? [])
    .flatMap((place) => readCondition(place) ?? []);
  return {
    alerts,
    quietWhenAbsent: policies.every(({ alertWhenNoData }) => alertWhenNoData === false),
  };
}

function readCondition(place: Place): BurnRateRule | undefined {
  const shape = read(place, conditionShape);
  if (shape === undefined) return undefined;
  const { op, threshold, lookbackWindow, alertAfter } = shape.condition;
  const strict = op === 'gt' || op === 'lte';
  if (op === 'lt' || op === 'lte') {
    const reading = `${strict ? 'above' : 'at or above'} ${threshold}`;
    const message = `"${op}" would alert while all is well, so it is read as an alert ${reading}`;
    const fix = `Write ${strict ? 'gt' : 'gte'}.`;
    warn(at(place, 'condition', 'op'), { code: 'inverted_alert', message, fix });
  }
  const severity = severityOf(shape.severity);
  if (severity === undefined) {
    const message = `the severity "${shape.severity}" is read as critical`;
    const fix = 'Write page or critical, or ticket or warning.';
    warn(at(place, 'severity'), { code: 'unknown_severity', message, fix });
  }
  return {
    kind: 'burn_rate',
    severity: severity ?? 'critical',
    window: lookbackWindow,
    shortWindow: null,
    threshold,
    strict,
    holdFor: alertAfter,
    routing: { severity: shape.severity },
    notify: [],
  };
}

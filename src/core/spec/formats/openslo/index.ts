import * as z from 'zod';
import { choice, flag, oneOrMany, positiveNumber, text, word } from '../../../document/fields';
import type { Place } from '../../../document/place';
import { groupBy, unique } from '../../../model/collections';
import type { BurnRateRule, Period, Slo } from '../../../model/slo';
import { listOf } from '../../../model/text';
import { slugOf } from '../../values';
import { type ImportedSlo, type Reader, severityOf, target } from '../imported';
import { type Catalog, catalogOf, inlineOrResolved } from './catalog';
import { budgetingMethod, hasIndicator, operator, readMeasure } from './indicator';
import { delay, readMisplacedWindow, readTimeWindow, window } from './time';

const labelValues = oneOrMany(text).transform((values) => values.join(','));
const sloShape = z.object({
  metadata: z.object({
    name: word,
    displayName: word.optional(),
    labels: z.record(z.string(), labelValues).optional(),
  }),
  spec: z.object({
    service: word.optional(),
    description: text.optional(),
    budgetingMethod: budgetingMethod.optional(),
    objectives: z.array(z.object({})),
    timeWindow: z.unknown().optional(),
    timeWindows: z.unknown().optional(),
    alertPolicies: z.unknown().optional(),
  }),
});

/** Reads v1 and v1alpha alike, since published files mix their keys. */
export const readOpenSlo: Reader = (objects, period) => {
  const slos = objects.filter((object) => object.text('kind') === 'SLO');
  if (slos.length === 0) warnOfUnused(objects);
  const catalog = catalogOf(objects);
  return slos.flatMap((object) => readSlo(object, catalog, period));
};

function warnOfUnused(objects: readonly Place[]): void {
  for (const inFile of groupBy(objects, ({ document }) => document.file).values()) {
    const kinds = listOf(unique(inFile.map((object) => object.text('kind'))));
    const message = `this file holds only ${kinds} objects, and no OpenSLO SLO refers to them`;
    const fix = 'Pass the files of the SLOs too.';
    for (const first of inFile.slice(0, 1)) first.at('kind').warn({ code: 'unused', message, fix });
  }
}

function readSlo(object: Place, catalog: Catalog, fallback: Period): ImportedSlo[] {
  const place = object.at('spec');
  const shape = object.read(sloShape);
  const ownWindow = readTimeWindow(place, fallback);
  const alerting = readAlertPolicies(place.at('alertPolicies'), catalog);
  if (shape === undefined) return [];

  const { metadata, spec } = shape;
  const objectives = readObjectives(place.at('objectives'));
  warnOfMisplaced(place, OBJECTIVE_KEYS, 'under each objective');
  const suffixes = suffixesOf(objectives);
  const name = metadata.displayName ?? metadata.name;
  return objectives.flatMap((objective, i) => {
    const measure = readMeasure(objective, place, spec.budgetingMethod ?? 'Occurrences', catalog);
    const goal = readTarget(objective);
    const timeWindow = readMisplacedWindow(objective, place, fallback) ?? ownWindow;
    warnOfMisplaced(objective, SPEC_KEYS, 'under "spec"');
    if (!measure || !timeWindow || goal === undefined) return [];
    const isAlone = objectives.length === 1;
    return {
      ...(timeWindow.refusal ?? measure),
      ...alerting,
      place: isAlone ? object.at('metadata', 'name') : objective,
      id: isAlone ? metadata.name : `${metadata.name}-${suffixes[i]}`,
      name: isAlone ? name : `${name} (${objective.text('displayName') || i})`,
      description: spec.description,
      labels: { ...(spec.service && { service: spec.service }), ...metadata.labels },
      target: goal,
      period: timeWindow.period,
    };
  });
}

/** Keys that change the figures, and that are easily written one level too high or too low. */
const SPEC_KEYS = ['budgetingMethod', 'alertPolicies'];
const OBJECTIVE_KEYS = ['timeSliceWindow', 'timeSliceTarget'];

function warnOfMisplaced(place: Place, keys: readonly string[], home: string): void {
  for (const key of keys.filter((one) => place.has(one))) {
    const [message, fix] = [`"${key}" has no effect here`, `Move it ${home}.`];
    place.at(key).warn({ code: 'misplaced_key', message, fix, onKey: true });
  }
}

function readObjectives(list: Place): Place[] {
  const objectives = list.items();
  if (objectives.length === 0) {
    const fix = 'Add one, such as "- target: 0.999".';
    list.report({ code: 'empty_value', message: 'the SLO has no objective', fix });
  }
  const weighted = objectives.find((item) => hasIndicator(item) && item.has('compositeWeight'));
  if (weighted !== undefined) {
    const message = 'OpenSLO gives a composite no target, so each objective is judged by itself';
    const fix = 'For one figure, write a composite spec over their ids.';
    weighted.at('compositeWeight').warn({ code: 'unused', message, fix });
  }
  return objectives;
}

/** Display names where they tell the objectives apart, or else positions from 0, as in Sloth. */
function suffixesOf(objectives: readonly Place[]): string[] {
  const names = objectives.map((objective) => slugOf(objective.text('displayName')));
  const areDistinct = new Set(['', ...names]).size > names.length;
  return areDistinct ? names : names.map((_, i) => String(i));
}

function readTarget(objective: Place): number | undefined {
  const key = objective.oneKeyOf(['target', 'targetPercent']);
  return key && objective.at(key).read(target(key === 'target' ? 'fraction' : 'percent'));
}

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
function readAlertPolicies(
  list: Place,
  catalog: Catalog,
): Partial<Pick<Slo, 'alerts' | 'quietWhenAbsent'>> {
  const policies = list.items().flatMap((item) => {
    const place = inlineOrResolved(catalog, 'AlertPolicy', item, 'alertPolicyRef');
    const policy = place && place.read(policyShape);
    return policy ? [{ ...policy, conditions: place.items('conditions') }] : [];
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
  const shape = place.read(conditionShape);
  if (shape === undefined) return undefined;
  const { op, threshold, lookbackWindow, alertAfter } = shape.condition;
  const strict = op === 'gt' || op === 'lte';
  if (op === 'lt' || op === 'lte') {
    const reading = `${strict ? 'above' : 'at or above'} ${threshold}`;
    const message = `"${op}" would alert while all is well, so it is read as an alert ${reading}`;
    const fix = `Write ${strict ? 'gt' : 'gte'}.`;
    place.at('condition', 'op').warn({ code: 'inverted_alert', message, fix });
  }
  const severity = severityOf(shape.severity);
  if (severity === undefined) {
    const message = `the severity "${shape.severity}" is read as critical`;
    const fix = 'Write page or critical, or ticket or warning.';
    place.at('severity').warn({ code: 'unknown_severity', message, fix });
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

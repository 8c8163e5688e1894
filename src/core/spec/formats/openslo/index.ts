import * as z from 'zod';
import { choice, flag, oneOrMany, positiveNumber, text, word } from '../../../document/fields';
import { LIMITS } from '../../../document/limits';
import type { Place } from '../../../document/place';
import { groupBy, unique } from '../../../model/collections';
import type { BurnRateRule, Period } from '../../../model/slo';
import { didYouMean, listOf } from '../../../model/text';
import { severityOf, slugOf } from '../../values';
import { type ImportedSlo, type Reader, target, warnOfMisplaced } from '../imported';
import { budgetingMethod, hasIndicator, operator, readMeasure, type Resolve } from './indicator';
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
  const resolve = resolverOf(objects);
  return slos.flatMap((object) => readSlo(object, resolve, period));
};

function resolverOf(objects: readonly Place[]): Resolve {
  const keyOf = (kind: string, name: string): string => `${kind.toLowerCase()}/${name}`;
  const named = groupBy(objects, (one) => keyOf(one.text('kind'), one.text('metadata', 'name')));
  return (kind, reference) => {
    const name = reference.text();
    const [spec, ...others] = (named.get(keyOf(kind, name)) ?? []).map((one) => one.at('spec'));
    if (spec === undefined) {
      const keys = reference.diagnostics.length <= LIMITS.problems ? [...named.keys()] : [];
      const prefix = keyOf(kind, '');
      const names = keys.flatMap((key) => (key.startsWith(prefix) ? key.slice(prefix.length) : []));
      const fix = didYouMean(name, names) ?? 'Pass the file that does, or its folder.';
      const message = `no file defines the ${kind} "${name}"`;
      return reference.report({ code: 'unknown_reference', message, fix });
    }
    const rival = others.find(({ value }) => JSON.stringify(value) !== JSON.stringify(spec.value));
    if (rival === undefined) return spec;
    const files = `${spec.document.file} and ${rival.document.file}`;
    const message = `the ${kind} "${name}" is defined in two ways, in ${files}`;
    return reference.report({ code: 'conflict', message, fix: 'Rename one of them.' });
  };
}

function warnOfUnused(objects: readonly Place[]): void {
  for (const inFile of groupBy(objects, ({ document }) => document.file).values()) {
    const kinds = listOf(unique(inFile.map((object) => object.text('kind'))));
    const message = `this file holds only ${kinds} objects, and no OpenSLO SLO refers to them`;
    const fix = 'Pass the files of the SLOs too.';
    inFile[0]?.at('kind').warn({ code: 'unused', message, fix });
  }
}

function readSlo(object: Place, resolve: Resolve, fallback: Period): ImportedSlo[] {
  const place = object.at('spec');
  const shape = object.read(sloShape);
  const ownWindow = readTimeWindow(place, fallback);
  const alerting = readAlertPolicies(place.at('alertPolicies'), resolve);
  if (shape === undefined) return [];

  const { metadata, spec } = shape;
  const objectives = readObjectives(place.at('objectives'));
  warnOfMisplaced(place, ['timeSliceWindow', 'timeSliceTarget'], 'each objective');
  const suffixes = suffixesOf(objectives);
  const name = metadata.displayName ?? metadata.name;
  return objectives.flatMap((objective, i) => {
    const measure = readMeasure(objective, place, spec.budgetingMethod ?? 'Occurrences', resolve);
    const key = objective.oneKeyOf(['target', 'targetPercent']);
    const goal = key && objective.at(key).read(target(key === 'target' ? 'fraction' : 'percent'));
    const timeWindow = readMisplacedWindow(objective, place, fallback) ?? ownWindow;
    warnOfMisplaced(objective, ['budgetingMethod', 'alertPolicies'], '"spec"');
    if (!measure || !timeWindow || goal === undefined) return [];
    const isAlone = objectives.length === 1;
    return {
      ...measure,
      ...timeWindow,
      ...alerting,
      place: isAlone ? object.at('metadata', 'name') : objective,
      id: isAlone ? metadata.name : `${metadata.name}-${suffixes[i]}`,
      name: isAlone ? name : `${name} (${objective.text('displayName') || i})`,
      description: spec.description,
      labels: { ...(spec.service && { service: spec.service }), ...metadata.labels },
      target: goal,
    };
  });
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
function readAlertPolicies(list: Place, resolve: Resolve): Partial<ImportedSlo> {
  // An item is a whole object, a name, or a reference under `key`.
  const specOf = (item: Place, kind: string, key: string): Place | undefined => {
    if (item.has(key)) return resolve(kind, item.at(key));
    return item.text() === '' ? item.at('spec') : resolve(kind, item);
  };
  const policies = list.items().flatMap((item) => {
    const place = specOf(item, 'AlertPolicy', 'alertPolicyRef');
    const policy = place && place.read(policyShape);
    return policy ? [{ ...policy, conditions: place.items('conditions') }] : [];
  });
  if (policies.length === 0) return {};
  const alerts = policies
    .filter(({ alertWhenBreaching }) => alertWhenBreaching !== false)
    .flatMap(({ conditions }) => conditions)
    .flatMap((item) => specOf(item, 'AlertCondition', 'conditionRef') ?? [])
    .flatMap((place) => readCondition(place) ?? []);
  const quietWhenAbsent = policies.every(({ alertWhenNoData }) => alertWhenNoData === false);
  return { alerts, quietWhenAbsent };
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

import * as z from 'zod';
import { groupBy, unique } from '../../../model/collections';
import type { Period } from '../../../model/slo';
import { listOf } from '../../../model/text';
import { oneOrMany, text, word } from '../../fields';
import { slugOf } from '../../ids';
import { type Draft, type Reader, target } from '../imported';
import { at, has, itemsOf, oneKeyOf, type Place, read, report, textAt, warn } from '../place';
import { readAlertPolicies } from './alerts';
import { type Catalog, catalogOf } from './catalog';
import { budgetingMethod, hasIndicator, readMeasure } from './objective';
import { readTimeWindow } from './time';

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
  const slos = objects.filter((object) => textAt(object, 'kind') === 'SLO');
  if (slos.length === 0) warnOfUnused(objects);
  const catalog = catalogOf(objects);
  return slos.flatMap((object) => readSlo(object, catalog, period));
};

function warnOfUnused(objects: readonly Place[]): void {
  for (const inFile of groupBy(objects, ({ document }) => document.file).values()) {
    const kinds = listOf(unique(inFile.map((object) => textAt(object, 'kind'))));
    const message = `this file holds only ${kinds} objects, and no OpenSLO SLO refers to them`;
    const fix = 'Pass the files of the SLOs too.';
    for (const first of inFile.slice(0, 1))
      warn(at(first, 'kind'), { code: 'unused', message, fix });
  }
}

function readSlo(object: Place, catalog: Catalog, fallback: Period): Draft[] {
  const place = at(object, 'spec');
  const shape = read(object, sloShape);
  const timeWindow = readTimeWindow(place, fallback);
  const alerting = readAlertPolicies(at(place, 'alertPolicies'), catalog);
  if (shape === undefined) return [];

  const { metadata, spec } = shape;
  const objectives = readObjectives(at(place, 'objectives'));
  const suffixes = suffixesOf(objectives);
  const name = metadata.displayName ?? metadata.name;
  return objectives.flatMap((objective, i) => {
    const measure = readMeasure(objective, place, spec.budgetingMethod ?? 'Occurrences', catalog);
    const goal = readTarget(objective);
    if (!measure || !timeWindow || goal === undefined) return [];
    const isAlone = objectives.length === 1;
    return {
      ...(timeWindow.refusal ?? measure),
      ...alerting,
      place: isAlone ? at(object, 'metadata', 'name') : objective,
      id: isAlone ? metadata.name : `${metadata.name}-${suffixes[i]}`,
      name: isAlone ? name : `${name} (${textAt(objective, 'displayName') || i})`,
      description: spec.description,
      labels: { ...(spec.service && { service: spec.service }), ...metadata.labels },
      target: goal,
      period: timeWindow.period,
    };
  });
}

function readObjectives(list: Place): Place[] {
  const objectives = itemsOf(list);
  if (objectives.length === 0) {
    const fix = 'Add one, such as "- target: 0.999".';
    report(list, { code: 'empty_value', message: 'the SLO has no objective', fix });
  }
  const weighted = objectives.find((item) => hasIndicator(item) && has(item, 'compositeWeight'));
  if (weighted !== undefined) {
    const message = 'OpenSLO gives a composite no target, so each objective is judged by itself';
    const fix = 'For one figure, write a composite spec over their ids.';
    warn(at(weighted, 'compositeWeight'), { code: 'unused', message, fix });
  }
  return objectives;
}

/** Display names where they tell the objectives apart, or else positions from 0, as in Sloth. */
function suffixesOf(objectives: readonly Place[]): string[] {
  const names = objectives.map((objective) => slugOf(textAt(objective, 'displayName')));
  const areDistinct = new Set(['', ...names]).size > names.length;
  return areDistinct ? names : names.map((_, i) => String(i));
}

function readTarget(objective: Place): number | undefined {
  const key = oneKeyOf(objective, ['target', 'targetPercent']);
  return key && read(at(objective, key), target(key === 'target' ? 'fraction' : 'percent'));
}

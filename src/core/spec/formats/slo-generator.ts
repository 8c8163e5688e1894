import * as z from 'zod';
import {
  choice,
  flag,
  labels,
  oneOrMany,
  parsed,
  parseNumber,
  positiveNumber,
  text,
  word,
} from '../../document/fields';
import type { Place } from '../../document/place';
import { WINDOW } from '../../model/indicator';
import type { BurnRateRule, Period } from '../../model/slo';
import { HOUR } from '../../model/time';
import { eventCountOf } from '../../promql/parse';
import { narrowed } from '../../promql/selector';
import { hasWindow } from '../../promql/window';
import { parseWindow, selector } from '../values';
import { type ImportedSlo, type Measured, type Reader, target, unsupported } from './imported';
import { fromCounts, fromQueries, fromRatio, fromSelectors, readQuery } from './measures';

const objectShape = z.object({
  metadata: z.object({ name: word, labels: labels.optional() }),
  spec: z.object({
    description: text.optional(),
    goal: target('fraction'),
    backend: word,
    error_budget_policy: word.optional(),
  }),
});

const policyShape = z.object({
  steps: z.array(
    z.object({
      window: parsed((input) => parseWindow(/^\d+$/.test(input) ? `${input}s` : input)),
      burn_rate_threshold: positiveNumber,
      alert: flag.optional(),
    }),
  ),
});

const method = choice(['good_bad_ratio', 'query_sli', 'distribution_cut']);

export const readSloGenerator: Reader = (objects, period) => {
  const configs = objects.filter((object) => !object.has('kind'));
  const slos = objects.filter((object) => object.has('kind'));
  return slos.flatMap((object) => readObjective(object, configs, period) ?? []);
};

function readObjective(object: Place, configs: Place[], period: Period): ImportedSlo | undefined {
  const shape = object.read(objectShape);
  const measure = readIndicator(object.at('spec'));
  if (!shape || !measure) return undefined;
  const { metadata, spec } = shape;
  const alerts = readPolicy(object.at('spec', 'error_budget_policy'), configs);
  const length = Math.max(HOUR, ...(alerts ?? []).map(({ window }) => window));
  return {
    ...measure,
    place: object.at('metadata', 'name'),
    id: metadata.name,
    description: spec.description,
    labels: metadata.labels,
    target: spec.goal,
    period: alerts?.length ? { kind: 'rolling', length, timezone: period.timezone } : period,
    alerts,
  };
}

/** Undefined when the shared config, which holds the policies, is not among the files. */
function readPolicy(reference: Place, configs: readonly Place[]): BurnRateRule[] | undefined {
  const name = reference.text() || 'default';
  const policy = configs
    .map((config) => config.at('error_budget_policies', name))
    .find((place) => place.has());
  if (policy === undefined && name !== 'default') {
    const message = `no file defines the policy "${name}", so the default period and alerts apply`;
    const fix = "Pass slo-generator's shared config along with this file.";
    return reference.warn({ code: 'unknown_reference', message, fix });
  }
  return (policy && policy.read(policyShape))?.steps.map((step) => ({
    kind: 'burn_rate',
    severity: step.alert ? 'critical' : 'warning',
    window: step.window,
    shortWindow: null,
    threshold: step.burn_rate_threshold,
    strict: true,
    notify: [],
  }));
}

function readIndicator(spec: Place): Measured {
  const [backend, indicator] = [spec.text('backend'), spec.at('service_level_indicator')];
  if (backend === '') return undefined;
  if (!/^prometheus(\/|$)/i.test(backend)) {
    const reason = `the backend is ${backend}, not Prometheus`;
    return unsupported(spec.at('backend'), reason, 'Leave this file out, or query Prometheus.');
  }
  const [variable] = /\$\{\w+\}/.exec(JSON.stringify(indicator.value ?? '')) ?? [];
  if (variable !== undefined) {
    const reason = `the indicator holds ${variable}, and specs cannot read the environment`;
    return unsupported(indicator, reason, 'Fill it in first: envsubst < FILE | slo check -');
  }
  const how = spec.at('method').read(method);
  if (how === 'good_bad_ratio') return readGoodBadRatio(indicator);
  if (how === 'distribution_cut') return readDistributionCut(indicator);
  const query = how && readQuery(indicator.at('expression'), withOurRange);
  return query && fromRatio(indicator.at('expression'), 'good', query);
}

function withOurRange(query: string): string {
  return query.trim().replace(/\[window\b/g, `[${WINDOW}`);
}

function readGoodBadRatio(place: Place): Measured {
  const operators = place.at('operators').read(oneOrMany(word).default(['increase', 'sum']));
  const key = place.has('filter_bad')
    ? 'filter_bad'
    : place.oneKeyOf(['filter_valid', 'filter_bad']);
  if (!operators || !key) return undefined;
  // A filter is a range of series, to be wrapped in the operators from the inside out.
  const wrapped = (written: string): string => {
    const filter = withOurRange(written);
    const range = hasWindow(filter) ? filter : `${filter}[${WINDOW}]`;
    return operators.reduce((inner, operator) => `${operator}(${inner})`, range);
  };
  const [good, other] = ['filter_good', key].map((name) => readQuery(place.at(name), wrapped));
  if (!good || !other) return undefined;
  if (key === 'filter_valid') return fromQueries(place, 'good', good, other);
  return fromCounts(place, 'good', eventCountOf(good), eventCountOf(other), 'bad');
}

const distributionShape = z.object({
  expression: z.preprocess(
    (input) => (typeof input === 'string' ? input.replace(/\[window\]\s*$/, '') : input),
    selector,
  ),
  threshold_bucket: parsed(parseNumber),
});

function readDistributionCut(place: Place): Measured {
  const shape = place.read(distributionShape);
  if (shape === undefined) return undefined;
  const { metric, matchers } = shape.expression;
  const stem = metric.replace(/_bucket$/, '');
  const le = { label: 'le', op: '=', value: String(shape.threshold_bucket) } as const;
  const good = narrowed({ metric: `${stem}_bucket`, matchers }, le);
  return fromSelectors(place, 'good', [good, { metric: `${stem}_count`, matchers }]);
}

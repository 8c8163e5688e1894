/** `--id` and `--label`, which the config's policies and waivers and the gate of `serve` share. */
import { unique } from '../model/collections';
import { UsageError } from '../model/diagnostic';
import { type Labels, labelValue } from '../model/labels';
import type { Slo } from '../model/slo';
import { byLikeness, closest, listOf } from '../model/text';
import { escapeRegex } from '../promql/selector';
import type { InvalidSpec } from '../spec/invalid';
import type { SloFilter } from './options';

/** A filter that finds nothing is a `UsageError`. */
export function filterSlos(slos: readonly Slo[], { ids = [], labels = [] }: SloFilter): Slo[] {
  const unknown = ids.find(
    (id) => !id.startsWith('!') && !slos.some((slo) => matchesGlob(id, slo.id)),
  );
  if (unknown !== undefined) throw unknownId(unknown, slos);
  const kept = slos.filter((slo) => isSelected(slo, { ids, labels }));
  if (kept.length > 0 || slos.length === 0) return kept;
  const advice = labels[0] ? describeLabelsLike(labels[0], slos) : 'Every SLO is left out.';
  throw new UsageError(`no SLO matches ${listOf([...ids, ...labels])}. ${advice}`);
}

/** The one SLO with this id or, failing that, this name. */
export function findSlo(id: string, slos: readonly Slo[]): Slo {
  const slo = slos.find((one) => one.id === id) ?? slos.find(({ name }) => name === id);
  if (slo === undefined) throw unknownId(id, slos);
  return slo;
}

export function matchesGlob(pattern: string, text: string): boolean {
  if (!pattern.includes('*')) return pattern === text;
  return new RegExp(`^${pattern.split(/\*+/).map(escapeRegex).join('.*')}$`, 's').test(text);
}

/** One id or label of a filter. An id has no `name`. */
interface Test {
  readonly name?: string;
  readonly pattern: string;
  readonly isNegated: boolean;
}

/** The ids are alternatives, and so are the values of one label. What is left out stays out. */
function passes({ ids = [], labels = [] }: SloFilter, matches: (test: Test) => boolean): boolean {
  const tests: Test[] = [
    ...ids.map((id) => ({ pattern: id.replace(/^!/, ''), isNegated: id.startsWith('!') })),
    ...labels.map((label) => {
      const [name = '', operator, pattern = ''] = label.split(/(!?=)(.*)/s);
      return { name, pattern, isNegated: operator === '!=' };
    }),
  ];
  const wanted = tests.filter(({ isNegated }) => !isNegated);
  return (
    !tests.some((test) => test.isNegated && matches(test)) &&
    wanted.every(({ name }) => wanted.some((test) => test.name === name && matches(test)))
  );
}

export function isSelected({ id, labels }: Pick<Slo, 'id' | 'labels'>, filter: SloFilter): boolean {
  return passes(filter, ({ name, pattern }) =>
    matchesGlob(pattern, name === undefined ? id : labelValue(labels, name)),
  );
}

/** What helps to tell an invalid spec from those that a filter asks for. */
export interface Known {
  readonly slos: readonly Slo[];
  /** The config's defaults. */
  readonly labels?: Labels;
}

/** False only if the filter would leave the spec out however its mistake is mended. */
export function mayBeSelected(spec: InvalidSpec, filter: SloFilter, known: Known): boolean {
  const { slos, labels: defaults = {} } = known;
  return passes(filter, ({ name, pattern, isNegated }) => {
    const matches = (value: string): boolean => matchesGlob(pattern, value);
    if (name === undefined) {
      return isNegated ? matches(spec.id ?? '') : mayHaveId(spec, pattern, slos);
    }
    const values = valuesOf(name, spec, defaults);
    if (isNegated) return values?.every(matches) ?? false;
    if (values) return values.some(matches);
    // It may be written in a form that is no label, as in `labels: team=payments`.
    const isMentioned = spec.text.includes(name) && matchesGlob(`*${pattern}*`, spec.text);
    return !spec.isParsed || isMentioned || matches(labelValue(defaults, name));
  });
}

/** An exact id is a valid SLO's, unless the spec claims that very id. */
function mayHaveId({ id }: InvalidSpec, pattern: string, valid: readonly Slo[]): boolean {
  const [start = ''] = pattern.split('*');
  const isBelow = id !== undefined && start.startsWith(`${id}-`);
  if (start !== pattern) return id === undefined || isBelow || id.startsWith(start);
  return pattern === id || (isBelow && !valid.some((slo) => slo.id === pattern));
}

/** The values that the label could have. Undefined unless each `name:` in the text has a plain one. */
function valuesOf(name: string, spec: InvalidSpec, defaults: Labels): string[] | undefined {
  if (Object.hasOwn(spec.labels, name)) return [labelValue(spec.labels, name)];
  const key = `(?<![\\w-])${escapeRegex(name)}["']?: *`;
  const pairs = spec.text.matchAll(
    new RegExp(`${key}(?:["']?([\\w.-]+)["']? *(?:[,}#]|$))?`, 'gm'),
  );
  const values = [...pairs].map(([, value]) => value);
  if (values.length === 0 || !values.every((value) => value !== undefined)) return undefined;
  return Object.hasOwn(defaults, name) ? [...values, labelValue(defaults, name)] : values;
}

function unknownId(id: string, slos: readonly Slo[]): UsageError {
  const ids = slos.map((slo) => slo.id);
  const meant = closest(id, ids);
  const known =
    ids.length > 0 ? `The ids are ${listOf(byLikeness(id, ids), 10)}.` : 'There are none.';
  return new UsageError(`no SLO has the id "${id}". ${meant ? `Did you mean ${meant}?` : known}`);
}

function describeLabelsLike(wanted: string, slos: readonly Slo[]): string {
  const present = unique(
    slos.flatMap((slo) => Object.entries(slo.labels).map((pair) => pair.join('='))),
  );
  if (present.length === 0) return 'None has labels.';
  return `Their labels are ${listOf(byLikeness(wanted, present), 5)}.`;
}

import { isMapping } from '../../document/fields';
import type { Place } from '../../document/place';
import { groupBy } from '../../model/collections';
import type { Slo, SpecFormat } from '../../model/slo';
import { closest, listOf } from '../../model/text';
import { defaultPeriod, type SpecDefaults, withDefaults } from '../defaults';
import { inNamespace, objectsIn } from '../resources';
import { type ImportedSlo, type Reader, UNKNOWN_PERIOD, unsupported } from './imported';
import { readOpenSlo } from './openslo';
import { readPyrra } from './pyrra';
import { readSloGenerator } from './slo-generator';
import { readSloth } from './sloth';

/** Keys at the top of slo-generator's shared config, of a rule file and of a kustomization. */
const OTHER_TOOLS_KEYS = ['error_budget_policies', 'backends', 'groups', 'resources'];

/** Another tool's spec, or something that may lie beside one, such as a Kubernetes manifest. */
export function isForeign({ value }: Place): boolean {
  const objects: unknown[] = Array.isArray(value) ? value : [value];
  return objects.length > 0 && objects.every((object) => isMapping(object) && isKnown(object));
}

function isKnown(object: Record<string, unknown>): boolean {
  const has = (key: string): boolean => Object.hasOwn(object, key);
  const isSloth = has('slos') && (has('version') || has('service'));
  return (
    has('apiVersion') || (has('kind') && has('metadata')) || isSloth || OTHER_TOOLS_KEYS.some(has)
  );
}

/** Takes all foreign files at once, or all of a namespace, because references cross files. */
export function readForeign(documents: readonly Place[], defaults: SpecDefaults): Slo[] {
  const objects = documents.flatMap((one) => objectsIn(one.holding(withoutNulls(one.value))));
  return [...groupBy(objects, formatOf)].flatMap(([format, ofFormat]) => {
    if (format === undefined) return [];
    const drafts = FORMATS[format].read(ofFormat, defaultPeriod(defaults));
    return drafts.map(({ place: { location, document }, ...draft }) =>
      inNamespace(withDefaults({ ...draft, format, location }, defaults), document.namespace),
    );
  });
}

/** To these tools, a key without a value is no key. */
function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (!isMapping(value)) return value;
  const entries = Object.entries(value).filter(([, inner]) => inner !== null);
  return Object.fromEntries(entries.map(([key, inner]) => [key, withoutNulls(inner)]));
}

/** `other` is an SLO in a version that is not read, which must not be skipped like a manifest. */
type Format = Exclude<SpecFormat, 'slo'>;

const FORMATS: Record<Format, { read: Reader; versions: string[]; kinds: string[] }> = {
  sloth: {
    read: readSloth,
    versions: ['prometheus/v1', 'sloth.slok.dev/v1'],
    kinds: ['PrometheusServiceLevel', 'AlertWindows'],
  },
  pyrra: { read: readPyrra, versions: ['pyrra.dev/v1alpha1'], kinds: ['ServiceLevelObjective'] },
  openslo: {
    read: readOpenSlo,
    versions: ['openslo/v1', 'openslo/v1alpha', 'openslo.com/v1'],
    kinds: [
      'SLO',
      'SLI',
      'Service',
      'DataSource',
      'Datasource',
      'AlertPolicy',
      'AlertCondition',
      'AlertNotificationTarget',
    ],
  },
  'slo-generator': {
    read: readSloGenerator,
    versions: ['sre.google.com/v2'],
    kinds: ['ServiceLevelObjective'],
  },
  other: { read: (objects) => objects.map(ofOtherVersion), versions: [], kinds: [] },
};
const VERSIONS = Object.values(FORMATS).flatMap(({ versions }) => versions);
const SLO_KIND = /^(\w*SLO|ServiceLevelObjective|PrometheusServiceLevel)$/;

/** Undefined for an object that has nothing to do with SLOs, or whose kind is reported. */
function formatOf(object: Place): Format | undefined {
  const [version, kind] = [versionOf(object).text(), object.text('kind')];
  if (object.has('error_budget_policies')) return 'slo-generator';
  const format = (Object.keys(FORMATS) as Format[]).find((one) =>
    FORMATS[one].versions.includes(version),
  );
  // Pyrra's file loader does not look at apiVersion, and files in use say just `v1alpha1`.
  const hasPyrraKeys = object.has('spec', 'indicator') && object.has('spec', 'target');
  if (format === undefined && hasPyrraKeys && FORMATS.pyrra.kinds.includes(kind)) return 'pyrra';
  if (format === undefined) return SLO_KIND.test(kind) || object.has('slos') ? 'other' : undefined;
  const { kinds } = FORMATS[format];
  if (kinds.includes(kind) || (format === 'sloth' && !object.has('apiVersion'))) return format;

  const meant = closest(kind, kinds);
  const fix = meant ? `Did you mean ${meant}?` : `Its kinds are ${listOf(kinds)}.`;
  const message = `${version} has no kind "${kind}"`;
  return object.at('kind').report({ code: 'invalid_value', message, fix });
}

function versionOf(object: Place): Place {
  return object.at(object.has('apiVersion') ? 'apiVersion' : 'version');
}

/** Only its name is read, so its target and its period are unknown. */
function ofOtherVersion(object: Place): ImportedSlo {
  const place = versionOf(object);
  const reason = place.text() ? `the version ${place.text()} is not read` : 'it names no version';
  return {
    ...unsupported(place, reason, `The versions that are read are ${listOf(VERSIONS)}.`),
    place,
    id: object.text('metadata', 'name') || object.text('service') || object.document.file,
    target: NaN,
    period: UNKNOWN_PERIOD,
    alerts: [],
  };
}

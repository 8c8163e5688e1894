import * as z from 'zod';
import { duration, flag, labels, positiveNumber, text, word } from '../../document/fields';
import type { Place } from '../../document/place';
import { formatDuration } from '../../model/duration';
import type { Labels } from '../../model/labels';
import { denoise } from '../../model/numbers';
import { runbookIn } from '../../model/paging';
import { nominalLength } from '../../model/period';
import type { BurnRateRule, Period } from '../../model/slo';
import type { Query } from '../../promql/expression';
import { parseQuery } from '../../promql/parse';
import { type Tier, tierAlerts } from '../defaults';
import { lookback } from '../values';
import { type ImportedSlo, type Measured, type Reader, target, unsupported } from './imported';
import { fromQueries, fromRatio, fromTemplates, readQuery, withOurPlaceholder } from './measures';

const serviceShape = z.object({
  service: word,
  labels: labels.optional(),
  slos: z.array(z.unknown()),
});
const sloShape = z.object({
  name: word,
  description: text.optional(),
  objective: target('percent'),
  labels: labels.optional(),
  sli: z.object({}),
  alerting: z
    .object({ name: text.optional(), labels: labels.optional(), annotations: labels.optional() })
    .optional(),
});
const alertShape = z
  .object({ disable: flag.optional(), labels: labels.optional(), annotations: labels.optional() })
  .optional();

/** Plugins that check or decorate Sloth's rules and leave their numbers alone. */
const HARMLESS_PLUGIN = /^sloth\.dev\/(core\/|contrib\/(info_labels|rule_intervals|validate_))/;
const METRICSQL_PLUGIN = 'sloth.dev/contrib/validate_victoria_metrics/';

const KINDS = [
  ['page', 'critical'],
  ['ticket', 'warning'],
] as const;

interface Service {
  readonly name: string;
  readonly labels?: Labels;
  /** The Kubernetes resource has the keys of the file, in camel case. */
  readonly spelled: (key: string) => string;
  readonly plugins: readonly string[];
  readonly alerts: readonly BurnRateRule[];
}

export const readSloth: Reader = (objects, period) => {
  const isCatalog = (object: Place): boolean => object.text('kind') === 'AlertWindows';
  const alerts = slothAlerts(objects.filter(isCatalog), period);
  return objects.flatMap((object) => (isCatalog(object) ? [] : readService(object, alerts)));
};

function readService(object: Place, alerts: readonly BurnRateRule[]): ImportedSlo[] {
  const isResource = object.text('apiVersion') !== '';
  const place = isResource ? object.at('spec') : object;
  const spelled = (key: string): string =>
    isResource ? key.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()) : key;
  const shape = place.read(serviceShape);
  const plugins = readPlugins(place.at(spelled('slo_plugins')));
  const service = { name: shape?.service ?? '', labels: shape?.labels, spelled, plugins, alerts };
  if (shape?.slos.length === 0) {
    const [message, fix] = ['the list of SLOs is empty', 'Add one, or remove the file.'];
    place.at('slos').report({ code: 'empty_value', message, fix });
  }
  const drafts = place.items('slos').flatMap((slo) => readSlo(slo, service) ?? []);
  return shape ? drafts : [];
}

function readPlugins(place: Place): string[] {
  return place.items('chain').map((plugin) => {
    const id = plugin.text('id');
    if (HARMLESS_PLUGIN.test(id)) return id;
    const message = `the plugin ${id} is not run, so Sloth's figures and alerts may differ`;
    const fix = "Compare the two tools' figures before you rely on these.";
    plugin.at('id').warn({ code: 'plugin_ignored', message, fix });
    return id;
  });
}

function readSlo(place: Place, service: Service): ImportedSlo | undefined {
  const slo = place.read(sloShape);
  const plugins = [...service.plugins, ...readPlugins(place.at('plugins'))];
  const measure = readSli(place.at('sli'), { ...service, plugins });
  const keyOf = (kind: string): string => service.spelled(`${kind}_alert`);
  const alertsShape = z.object({ [keyOf('page')]: alertShape, [keyOf('ticket')]: alertShape });
  const alerts = place.has('alerting') ? place.at('alerting').read(alertsShape) : {};
  if (!slo || !measure || !alerts) return undefined;
  const id = `${service.name}-${slo.name}`;
  const labels: Labels = { service: service.name, ...service.labels, ...slo.labels };
  const { name: alertName, annotations } = slo.alerting ?? {};
  const shared: Labels = {
    ...(labels.severity && { severity: labels.severity }),
    ...slo.alerting?.labels,
  };
  const rules = KINDS.flatMap(([kind, severity]) => {
    const own = alerts[keyOf(kind)];
    const title = annotations?.title ?? `(${kind}) ${id} is burning its error budget`;
    const details = {
      alertName,
      routing: { sloth_severity: kind, ...shared, ...own?.labels },
      annotations: { title, ...own?.annotations },
    };
    const ofKind = service.alerts.filter((rule) => rule.severity === severity);
    return own?.disable ? [] : ofKind.map((rule) => ({ ...rule, ...details }));
  });
  const [loudest] = rules;
  return {
    ...measure,
    place: place.at('name'),
    id,
    description: slo.description,
    labels,
    owner: shared.owner,
    annotations,
    runbook: runbookIn(annotations) ?? runbookIn(loudest?.annotations),
    alertLabels: { sloth_id: id, sloth_service: service.name, sloth_slo: slo.name, ...shared },
    target: slo.objective,
    alerts: rules,
    quietWhenAbsent: loudest === undefined,
    // Sloth has no such alert. Without data the loudest cannot fire, so this one takes its route.
    noDataAlert: loudest && {
      alertName,
      labels: { severity: loudest.severity, ...loudest.routing },
      annotations: { ...loudest.annotations, title: `${id} has no data` },
    },
  };
}

function readSli(sli: Place, { spelled, plugins }: Service): Measured {
  const kind = sli.oneKeyOf(['events', 'raw', 'plugin']);
  if (kind === undefined) return undefined;
  const place = sli.at(kind);
  if (kind === 'plugin') {
    const id = place.at('id').read(word);
    const reason = `the SLI plugin ${id} is Go code that only Sloth can run`;
    const fix = 'Write the query that it generates under sli.raw or sli.events.';
    return id === undefined ? undefined : unsupported(place.at('id'), reason, fix);
  }
  const keys = kind === 'raw' ? ['error_ratio_query'] : ['error_query', 'total_query'];
  const places = keys.map((key) => place.at(spelled(key)));
  const mayBeMetricsQl = plugins.some((id) => id.startsWith(METRICSQL_PLUGIN));
  for (const one of mayBeMetricsQl ? places : []) {
    const query = parseQuery(withOurPlaceholder(one.text()));
    if ('value' in query || one.text() === '') continue;
    const reason = `the query is MetricsQL (${query.problem.message})`;
    return unsupported(one, reason, 'Write it in PromQL.');
  }
  return fromTemplates(place, places.map(readTemplate), (bad, total) =>
    total ? fromQueries(place, 'bad', bad, total) : fromRatio(place, 'bad', bad),
  );
}

function readTemplate(place: Place): Query | undefined {
  const template = place.text();
  if (template === '' || withOurPlaceholder(template) !== template) return readQuery(place);
  const message = 'the query has no {{.window}}, so every window would give the same answer';
  const fix = 'Write its range as [{{.window}}].';
  return place.report({ code: 'invalid_promql', message, fix });
}

const tier = z.object({
  errorBudgetPercent: positiveNumber,
  shortWindow: lookback,
  longWindow: lookback,
});
const tiers = z.object({ quick: tier, slow: tier });
const catalogEntry = z.object({ sloPeriod: duration, page: tiers, ticket: tiers });

/** Sloth's rules for the period: from the run's `AlertWindows` for it, or else the built-in ones. */
function slothAlerts(catalog: readonly Place[], period: Period): BurnRateRule[] {
  const entries = catalog.flatMap((object) => {
    const entry = object.at('spec').read(catalogEntry);
    return entry ? [{ entry, place: object.at('spec', 'sloPeriod') }] : [];
  });
  const length = nominalLength(period);
  const chosen = entries.find(({ entry }) => entry.sloPeriod === length)?.entry;
  for (const { entry, place } of entries) {
    if (chosen === undefined) {
      const message = `these windows are not used, because the period of Sloth's SLOs is ${formatDuration(length)}`;
      const fix = 'Set the period with defaults.target.budget_period in slo.config.yaml.';
      place.warn({ code: 'unused', message, fix });
    } else if (entry.sloPeriod === length && JSON.stringify(entry) !== JSON.stringify(chosen)) {
      const message = `other AlertWindows for ${formatDuration(length)} differ from these`;
      place.report({ code: 'conflict', message, fix: 'Keep one set for each period.' });
    }
  }
  const own = KINDS.flatMap(([kind, severity]) =>
    Object.values(chosen?.[kind] ?? {}).map((one): Tier => [
      severity,
      one.longWindow,
      one.shortWindow,
      one.errorBudgetPercent,
    ]),
  );
  const rules = tierAlerts(period, chosen && own);
  return rules.map((rule) => ({ ...rule, threshold: denoise(rule.threshold), strict: true }));
}

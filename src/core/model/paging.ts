/** What a page carries besides its figures, for the generated rules and for receivers alike. */
import { type Labels, mapValues } from './labels';

/** What a spec says of one alert. All of it wins over what the SLO as a whole says. */
export interface AlertDetails {
  readonly alertName?: string;
  /** With `severity` among them, that word is the alert's label in place of ours. */
  readonly labels?: Labels;
  readonly annotations?: Labels;
}

/** Of an SLO and of each of its results. */
export interface Paging {
  readonly owner?: string;
  /** Always an http or https URL. */
  readonly runbook?: string;
  readonly annotations?: Labels;
  /** Its page in `slo serve`, when a public URL is set. */
  readonly url?: string;
  /** On every alert of the SLO, and unlike its `labels` on nothing else. */
  readonly alertLabels?: Labels;
  /** How another tool's file names and routes the alert on absent data. */
  readonly noDataAlert?: AlertDetails;
}

/** The label `condition` of a `noDataAlert`, which may share its name with the other alerts. */
export const NO_DATA_CONDITION = 'no_data';

export function isLink(text: string): boolean {
  return /^https?:\/\/[^\s/]\P{Cc}*$/iu.test(text) && URL.canParse(text);
}

/** The link under one of the two names that are customary for it. */
export function runbookIn(annotations: Labels = {}): string | undefined {
  return [annotations.runbook_url, annotations.runbook].find((text) => text && isLink(text));
}

/** The labels that every alert of an SLO has from its spec. */
export function routingLabels(slo: Paging & { readonly labels: Labels }): Labels {
  return { ...slo.labels, ...(slo.owner && { owner: slo.owner }), ...slo.alertLabels };
}

/** The annotations that one alert has from its spec, with the runbook and the link back. */
export function annotationsOf(slo: Paging, own: Labels = {}): Labels {
  const runbook = runbookIn(own) ?? slo.runbook;
  return {
    ...slo.annotations,
    ...own,
    ...(runbook && { runbook_url: runbook }),
    ...(slo.url && { slo_url: slo.url }),
  };
}

/** `{{ $labels.team }}`, the one piece of Prometheus's templates that works everywhere. */
export const LABEL_REFERENCE = /\{\{ *[$]labels\.(\w+) *\}\}/g;

/** A reference to a label that is not among these stays as it is written. */
function fill(text: string, labels: Labels): string {
  return text.replace(LABEL_REFERENCE, (reference, name: string) =>
    Object.hasOwn(labels, name) ? (labels[name] ?? '') : reference,
  );
}

function fillEach(texts: Labels, labels: Labels): Labels {
  return mapValues(texts, (text) => fill(text, labels));
}

/** With references to these labels filled in. */
export function filledDetails(details: AlertDetails, known: Labels): AlertDetails {
  const { alertName, labels, annotations } = details;
  return {
    ...(alertName && { alertName }),
    ...(labels && { labels: fillEach(labels, known) }),
    ...(annotations && { annotations: fillEach(annotations, known) }),
  };
}

export function filledPaging(slo: Paging, known: Labels = {}): Paging {
  const { owner, runbook, annotations, url, alertLabels, noDataAlert } = slo;
  return {
    ...(owner && { owner }),
    ...(runbook && { runbook: fill(runbook, known) }),
    ...(annotations && { annotations: fillEach(annotations, known) }),
    ...(url && { url }),
    ...(alertLabels && { alertLabels: fillEach(alertLabels, known) }),
    ...(noDataAlert && { noDataAlert: filledDetails(noDataAlert, known) }),
  };
}

/** What a page carries besides its figures. */
import type { Labels } from './labels';

/** Of an SLO and of each of its results. */
export interface Paging {
  readonly owner?: string;
  /** Always an http or https URL. */
  readonly runbook?: string;
  readonly annotations?: Labels;
  /** Its page in `slo serve`, when a public URL is set. */
  readonly url?: string;
}

export function isLink(text: string): boolean {
  return /^https?:\/\/[^\s/]\P{Cc}*$/iu.test(text) && URL.canParse(text);
}

/** The link under one of the two names that are customary for it. */
export function runbookIn(annotations: Labels = {}): string | undefined {
  return [annotations.runbook_url, annotations.runbook].find((text) => text && isLink(text));
}

export function pickPaging({ owner, runbook, annotations, url }: Paging): Paging {
  return {
    ...(owner && { owner }),
    ...(runbook && { runbook }),
    ...(annotations && { annotations }),
    ...(url && { url }),
  };
}

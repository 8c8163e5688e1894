/** What a page carries for the person who gets it, whichever format the SLO was written in. */
import * as z from 'zod';
import { optional, parsed, text, word } from '../document/fields';
import type { Labels } from '../model/labels';
import { isLink, type Paging, runbookIn } from '../model/paging';

const link = parsed<string>((input) => {
  const value = input.trim();
  if (isLink(value)) return { value };
  const fix = 'Write it like https://wiki.example.com/checkout. Other text goes under annotations.';
  return { problem: { message: 'this is not an http or https link', fix } };
});

export const annotations = z.record(z.string(), text);

/** Of a spec, and of the config's defaults. */
export const PAGING_KEYS = {
  owner: optional(word, 'Who answers for it. Alerts carry it as the label owner.'),
  runbook: optional(link, 'A link to what to do when it alerts.'),
  annotations: optional(annotations, 'Further text on its alerts, such as a dashboard link.'),
};

type Written = Pick<Paging, 'owner' | 'runbook' | 'annotations'> & { readonly labels?: Labels };

/** The label `owner` and the usual runbook annotations stand in for keys that are left out. */
export function pagingOf(own: Written, defaults: Written): Paging {
  const ownerOf = ({ owner, labels }: Written): string | undefined => owner ?? labels?.owner;
  const runbookOf = (one: Written): string | undefined => one.runbook ?? runbookIn(one.annotations);
  const [owner, runbook] = [
    ownerOf(own) ?? ownerOf(defaults),
    runbookOf(own) ?? runbookOf(defaults),
  ];
  const merged = { ...defaults.annotations, ...own.annotations };
  return {
    ...(owner && { owner }),
    ...(runbook && { runbook }),
    ...(Object.keys(merged).length > 0 && { annotations: merged }),
  };
}

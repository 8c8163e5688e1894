import type { Paging } from '../../../core/model/paging';
import { plural, printable } from '../../../core/model/text';
import type { Delivery } from '../http';

/** One SLO in a message. */
export interface Item {
  readonly title: string;
  readonly sentence: string;
  /** In small print. */
  readonly figures: string;
  readonly paging?: Paging;
}

export interface Message {
  readonly headline: string;
  /** Most important first: only so many fit. */
  readonly items: readonly Item[];
  readonly evaluatedAt: string;
}

/** Slack takes 50 blocks, and each item needs two. */
const MOST_ITEMS = 20;
/** Slack is reported to refuse a message of more than about 13,200 characters in all. */
const LONGEST_PAYLOAD = 13_000;
const LONGEST = { headline: 150, title: 300, sentence: 700, link: 2000, text: 3900 };

export function toSlack(message: Message): Delivery {
  return async (endpoint) => {
    let most = MOST_ITEMS;
    while (most > 1 && JSON.stringify(payloadOf(message, most)).length > LONGEST_PAYLOAD) most--;
    const reply = await endpoint({ method: 'POST', body: payloadOf(message, most) });
    if (reply.trimStart().startsWith('<')) {
      throw new Error('It answered with a web page. Check that the URL is an incoming webhook.');
    }
    return message.headline;
  };
}

/** All but its two links is plain text, so that no name can format, link or mention anything. */
function payloadOf({ headline, items, evaluatedAt }: Message, most: number): object {
  const shown = items.slice(0, most).map(({ title, sentence, figures, paging = {} }) => ({
    body: `${literal(title, LONGEST.title)}\n${literal(sentence, LONGEST.sentence)}`,
    details: [
      ...[figures, describePaging(paging)]
        .filter(Boolean)
        .map((text) => plain(literal(text, LONGEST.sentence))),
      ...link('Runbook', paging.runbook),
      ...link('Details', paging.url),
    ],
    runbook: paging.runbook ? `\nRunbook: ${literal(paging.runbook, LONGEST.link)}` : '',
  }));
  const hidden = items.length - shown.length;
  const more = hidden > 0 ? `${plural(hidden, 'more is', 'more are')} not shown. ` : '';
  const top = literal(headline, LONGEST.headline);
  return {
    // For notifications, and for chats that take Slack's payload but not its blocks.
    text: clip(
      [top, ...shown.map(({ body, runbook }) => body + runbook)].join('\n\n'),
      LONGEST.text,
    ),
    mrkdwn: false,
    blocks: [
      { type: 'header', text: plain(top) },
      ...shown.flatMap(({ body, details }) => [
        { type: 'section', text: plain(body) },
        ...(details.length > 0 ? [{ type: 'context', elements: details }] : []),
      ]),
      { type: 'divider' },
      { type: 'context', elements: [plain(`${more}Evaluated at ${evaluatedAt}.`)] },
    ],
  };
}

function plain(text: string): unknown {
  return { type: 'plain_text', text, emoji: false };
}

/** The owner, and the annotations that the runbook's link does not show already. */
function describePaging({ owner, runbook, annotations = {} }: Paging): string {
  return Object.entries({ ...(owner && { owner }), ...annotations })
    .filter(([, text]) => text !== runbook)
    .map(([name, text]) => `${name}: ${text.trim().replace(/\s+/g, ' ')}`)
    .join('  ·  ');
}

/** A link that is cut would lead elsewhere, so one that is too long is left out. */
function link(words: string, url = ''): unknown[] {
  const target = url.replace(/[<>|\s]/g, encodeURIComponent).replaceAll('&', '&amp;');
  if (target === '' || target.length > LONGEST.link) return [];
  return [{ type: 'mrkdwn', text: `<${target}|${words}>`, verbatim: true }];
}

function literal(text: string, longest: number): string {
  const line = printable(text).replaceAll('&', '&amp;');
  return clip(line.replaceAll('<', '&lt;').replaceAll('>', '&gt;'), longest);
}

/** Never through an entity or a surrogate pair. */
function clip(text: string, longest: number): string {
  if (text.length <= longest) return text;
  return `${text.slice(0, longest - 1).replace(/(&[a-z]*|[\ud800-\udbff])$/, '')}…`;
}

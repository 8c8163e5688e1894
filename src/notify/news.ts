import type { SendPolicy } from '../model/receiver';
import { plural } from '../model/text';
import type { Change } from './changes';
import type { Standing } from './routing';

/** What a check has to say to a chat or a webhook. */
export interface News {
  readonly evaluatedAt: string;
  readonly changes: readonly Change[];
  /** Every result that is routed to the receiver, whether or not it changed. */
  readonly standings: readonly Standing[];
}

export function isWorthSending({ changes, standings }: News, policy: SendPolicy): boolean {
  if (policy === 'always' || changes.length > 0) return true;
  return policy === 'problems' && standings.some(({ status }) => status !== 'ok');
}

/** `1 critical, 2 could not be checked, 1 recovered`. */
export function headlineOf({ changes, standings }: News): string {
  const having = (...wanted: readonly string[]): number =>
    standings.filter(({ status }) => wanted.includes(status)).length;
  const counts = [
    [having('critical'), 'critical'],
    [having('exhausted'), 'out of budget'],
    [having('warning'), having('warning') === 1 ? 'warning' : 'warnings'],
    [having('error', 'no_data'), 'could not be checked'],
    [changes.filter(({ to }) => to === 'ok').length, 'recovered'],
    [changes.filter(({ to }) => to === 'gone').length, 'gone'],
  ] as const;
  const parts = counts.flatMap(([count, words]) => (count > 0 ? `${count} ${words}` : []));
  return parts.join(', ') || `${plural(standings.length, 'objective')} ok`;
}

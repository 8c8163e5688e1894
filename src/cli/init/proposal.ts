import type { Proposal } from '../../discover/draft';
import { suggestTarget } from '../../engine/suggest';
import { describeDuration } from '../../model/duration';
import { formatCount, formatSli } from '../../model/numbers';
import type { Result } from '../../model/result';
import { DAY, HOUR, WEEK } from '../../model/time';

/** For a service whose history says nothing. */
const FIRST_GUESS = 0.99;
const FEWEST_EVENTS = 1000;

/** Less than a week has seen neither a weekend nor many releases. */
const STRICTEST_FROM_DAYS = 0.999;
const LOOSEST = 0.9;

/** A target from the result of a trial run over the last 30 days. */
export function proposeTarget(result: Result | undefined): Proposal {
  if (result === undefined || result.status === 'error') {
    const cause = result ? `: ${result.reason}` : '.';
    return { target: FIRST_GUESS, basis: `A guess, because the history was not read${cause}` };
  }
  const [total, bad] = [result.total ?? 0, result.bad ?? 0];
  if (total < FEWEST_EVENTS) {
    const basis = 'A guess, because there are too few events to tell. Ask `slo backtest` later.';
    return { target: FIRST_GUESS, basis };
  }

  const length = Math.max(HOUR, (result.period.coverage ?? 1) * 30 * DAY);
  const held = suggestTarget([{ total, bad }]);
  const target = Math.min(held ?? LOOSEST, length < WEEK ? STRICTEST_FROM_DAYS : 1);
  const share = formatSli(1 - bad / total, target);
  const past = `In ${describeDuration(length)} of history, ${share} of ${formatCount(total)} events were good`;
  const verdict = held ? 'which meets this with budget to spare' : 'which meets no usual target';
  return { target, basis: `${past}, ${verdict}. Promise only what your users need.` };
}

import type { Sums } from './hourly';

/** Whose count of an hour stands. With `news`, the server's does, and the ledger should have it. */
export type Verdict = 'ledger' | 'server' | 'news';

/**
 * Decides between the server's and the ledger's exact counts. Events move between hours only when
 * samples are added or lost, so an hour is judged together with what happened before it.
 */
export function exactVerdicts(fresh: Sums, kept: Sums): Verdict[] {
  const verdicts = new Array<Verdict>(fresh.coveredSeconds.length).fill('ledger');
  let gained = 0;
  let lost = false;
  for (let i = 0; i < verdicts.length; i++) {
    if (!fresh.coveredSeconds[i]) {
      if (kept.coveredSeconds[i]) {
        gained = 0;
        lost = true;
      } else verdicts[i] = 'server';
      continue;
    }
    const stored = kept.total[i] ?? 0;
    const change = (fresh.total[i] ?? 0) - stored;
    const noise = 1e-9 * stored;
    // More events after a loss are those of the lost hours, which the ledger already holds.
    const repeats = lost && kept.coveredSeconds[i] !== 0 && change > noise;
    // Fewer events mean lost data, unless late samples have moved them to the hours before.
    lost = change + gained < -noise;
    gained = change > 0 && !repeats ? gained + change : 0;
    if (lost || repeats) continue;
    const differs = Math.abs(change) + Math.abs((fresh.bad[i] ?? 0) - (kept.bad[i] ?? 0)) > noise;
    verdicts[i] = differs || !kept.coveredSeconds[i] ? 'news' : 'server';
  }
  return verdicts;
}

/** For counts that cannot be compared, the ledger only fills in where the server has nothing. */
export function roughVerdict(fresh: Sums, kept: Sums, hour: number): Verdict {
  if (kept.coveredSeconds[hour]) return fresh.coveredSeconds[hour] ? 'server' : 'ledger';
  return fresh.coveredSeconds[hour] ? 'news' : 'server';
}

import { entryOf, unique } from '../model/collections';
import type { AlertResult, Result, Status } from '../model/result';

/** Who is told of what, beside the receivers that specs name. */
export interface Routing {
  /** Receivers that hear of every SLO. */
  readonly everything: readonly string[];
  readonly followSpecs: boolean;
}

/** A result as it concerns one receiver. */
export interface Standing {
  readonly result: Result;
  /** The receiver is the SLO's own, and not only that of some of its rules. */
  readonly isWhole: boolean;
  readonly status: Status;
  readonly reason: string;
  readonly firing: readonly AlertResult[];
  /** Why the data cannot be trusted. While there is a doubt, nothing is called recovered. */
  readonly doubt?: string;
}

/** The receivers of an SLO as a whole. */
export function audienceOf(notify: readonly string[], routing: Routing): string[] {
  return unique([...routing.everything, ...(routing.followSpecs ? notify : [])]);
}

/** Each receiver's standings. One that only a rule names hears of that rule, and of doubts. */
export function routeResults(
  results: readonly Result[],
  routing: Routing,
): Map<string, Standing[]> {
  const routes = new Map<string, Standing[]>();
  for (const result of results) {
    const audience = audienceOf(result.notify, routing);
    const ofRules = routing.followSpecs ? result.alerts.flatMap(({ notify }) => notify) : [];
    for (const name of unique([...audience, ...ofRules])) {
      const standing = standingOf(result, name, audience.includes(name));
      entryOf(routes, name, (): Standing[] => []).push(standing);
    }
  }
  return routes;
}

function standingOf(result: Result, receiver: string, isWhole: boolean): Standing {
  const firing = result.alerts.filter(
    (alert) => alert.firing && (isWhole || alert.notify.includes(receiver)),
  );
  const status = isWhole ? result.status : statusOf(firing);
  const doubt = doubtOf(result);
  const standing = { result, isWhole, status, reason: result.reason, firing, doubt };
  if (doubt === undefined || status === 'critical') return standing;
  // An overspent budget outranks missing data in a check, but here the missing data is the news.
  return { ...standing, status: result.status === 'error' ? 'error' : 'no_data', reason: doubt };
}

function statusOf(firing: readonly AlertResult[]): Status {
  if (firing.some(({ severity }) => severity === 'critical')) return 'critical';
  return firing.length > 0 ? 'warning' : 'ok';
}

function doubtOf({ status, reason, notes }: Result): string | undefined {
  if (status === 'error' || status === 'no_data') return reason;
  return notes.find(({ code }) => ['no_data', 'stale', 'low_coverage'].includes(code))?.message;
}

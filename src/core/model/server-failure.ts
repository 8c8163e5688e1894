import { groupBy, unique } from './collections';
import type { Note } from './note';

/** A server that answered no query. It is reported once, however many SLOs it serves. */
export interface ServerFailure {
  /** Its URL. */
  readonly server: string;
  readonly message: string;
  /** The ids of the SLOs that could not be checked. */
  readonly slos: readonly string[];
}

interface Noted {
  readonly id: string;
  readonly notes: readonly Note[];
}

/** The URL of the server whose failure left this result without figures. */
export function failedServerOf({ notes }: Noted): string | undefined {
  return notes[0]?.server;
}

export function serverFailuresIn(results: readonly Noted[]): ServerFailure[] {
  const byServer = groupBy(results, (result) => failedServerOf(result) ?? '');
  byServer.delete('');
  return [...byServer].map(([server, failed]) => ({
    server,
    message: failed[0]?.notes[0]?.message ?? '',
    slos: unique(failed.map(({ id }) => id)),
  }));
}

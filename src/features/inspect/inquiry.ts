import { uniqueBy } from '../../core/model/collections';
import type { Note } from '../../core/model/note';
import type { Context } from '../../core/project/context';
import { QueryError } from '../../core/prometheus/api';

/**
 * The context for side questions, such as what changed. A query that fails costs only its own part of
 * the answer, and leaves a note, so that the part is not taken for empty.
 */
export interface Inquiry extends Context {
  /** `what` completes "Could not …". Anything but a failed query is thrown again. */
  readonly failed: (what: string, cause: unknown, code?: Note['code']) => undefined;
  readonly notes: () => Note[];
}

/** The ledger is left out, since these counts are unlikely to be asked for again. */
export function inquiryIn(context: Context): Inquiry {
  const notes: Note[] = [];
  return {
    ...context,
    ledger: undefined,
    notes: () =>
      uniqueBy(notes, ({ message }) => message).sort((a, b) => a.message.localeCompare(b.message)),
    failed: (what, cause, code = 'unanswered'): undefined => {
      if (cause instanceof Error && !(cause instanceof QueryError)) throw cause;
      const failure = cause instanceof QueryError ? cause.note : (cause as Note);
      // A server that says it keeps no such old samples has answered.
      if (failure.code === 'outside_retention') return;
      notes.push({ code, message: `Could not ${what}. ${failure.message}` });
    },
  };
}

import { PassThrough, Readable } from 'node:stream';
import type { Io } from '../../src/cli/io';
import { watch } from '../../src/cli/watch';
import { UsageError } from '../../src/core/model/diagnostic';
import { drawing } from '../../src/ui/blocks';
import { AT } from '../support/history';

type Round = string | Error | ((io: Io) => string);

/** Plays the rounds a minute apart on a made-up clock, and presses Ctrl-C in the next. */
function play(rounds: readonly Round[], terminal?: { rows: number }) {
  const stop = new AbortController();
  const stdout = Object.assign(
    new PassThrough(),
    terminal && { isTTY: true, columns: 80, ...terminal },
  );
  const stderr = new PassThrough();
  const written = { stdout: '', stderr: '' };
  stdout.on('data', (chunk) => (written.stdout += chunk));
  stderr.on('data', (chunk) => (written.stderr += chunk));
  let played = 0;
  const io = {
    stdin: Readable.from([]),
    stdout,
    stderr,
    env: { NO_COLOR: '1' },
    cwd: '/',
    now: () => AT + played * 60,
    signal: stop.signal,
  };
  const ended = watch<string>(
    {
      every: 0.001,
      round: async (roundIo) => {
        const round = rounds[played++];
        if (round === undefined) stop.abort();
        if (round === undefined || round instanceof Error) throw round ?? stop.signal.reason;
        return typeof round === 'string' ? round : round(roundIo);
      },
      failureOf: (value) => (value === 'down' ? 'Refused.' : undefined),
      blocks: (value, { urgentFirst }) => drawing(() => `${urgentFirst ? 'urgent\n' : ''}${value}`),
      changes: (value, previous) => (value === previous ? [] : [`now ${value}`]),
    },
    io,
  );
  return { ended, written };
}

const RESTORED = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const framesOf = (text: string) =>
  (text.split(RESTORED)[0] ?? '')
    .split('\x1b[H')
    .slice(1)
    .map((frame) => frame.replaceAll('\x1b[2K', '').replace('\x1b[J', ''));

test('a pipe gets a line for each change, and one when an outage begins or ends', async () => {
  const { ended, written } = play(['a', 'a', 'down', new Error('Timed out.'), 'a', 'b']);
  expect(await ended).toBe('b');
  expect(written.stdout.split('\n')).toEqual([
    '2026-05-20T12:01:00Z now a',
    '2026-05-20T12:03:00Z Cannot evaluate; the last figures are 1m old. Refused.',
    '2026-05-20T12:05:00Z Evaluating again.',
    '2026-05-20T12:06:00Z now b',
    '',
  ]);
});

test('a terminal is redrawn in place, and keeps the last figures through an outage', async () => {
  const { ended, written } = play(['a', 'b', 'down', 'down'], { rows: 24 });
  await ended;
  expect(framesOf(written.stdout)).toEqual(
    expect.arrayContaining([
      'a\n\nUpdated 0s ago · every 1ms · Ctrl-C to stop\n',
      'b\n\n* 12:02:00Z now b\nCannot evaluate; the last figures are 2m old. Refused.\n',
    ]),
  );
  expect(written.stdout.endsWith(`${RESTORED}b\n`)).toBe(true);
  expect(written.stderr).toContain('the last figures are 3m old');
});

test('a screen that is too tall begins with what is urgent, and is cut short above the status line', async () => {
  const { ended, written } = play(['1\n2\n3\n4\n5\n6\n7'], { rows: 6 });
  await ended;
  expect(framesOf(written.stdout).at(-1)).toMatch(/^urgent\n1\n… 6 more lines\n\nUpdated/);
  expect(written.stdout.endsWith(`${RESTORED}1\n2\n3\n4\n5\n6\n7\n`)).toBe(true);
});

test('what a round says on standard error is printed once, after the screen is gone', async () => {
  const warn = (io: Io) => (io.stderr.write('warning: the disk is full\n'), 'a');
  const { ended, written } = play([warn, warn], { rows: 24 });
  await ended;
  expect(written.stderr).toBe('warning: the disk is full\n');
});

test('a mistake in the first round ends the watch and restores the terminal', async () => {
  const { ended, written } = play([new UsageError('No such datasource.')], { rows: 24 });
  await expect(ended).rejects.toThrow('No such datasource.');
  expect(written.stdout.endsWith(RESTORED)).toBe(true);
});

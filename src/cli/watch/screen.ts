import type { OutputStream } from '../io';

// The alternate screen keeps the scrollback. With wrapping off, a long line cannot scroll it.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const HOME = '\x1b[H';
const CLEAR_LINE = '\x1b[2K';
const CLEAR_BELOW = '\x1b[J';
const USUAL_ROWS = 24;

interface Screen {
  /** The footer is always shown. The body is cut short where both do not fit. */
  readonly draw: (body: string, footer: string) => void;
  readonly fits: (body: string, footer: string) => boolean;
  readonly close: () => void;
}

/** Takes over a terminal until `close` puts it back as it was. */
export function openScreen(terminal: OutputStream): Screen {
  terminal.write(ENTER);
  const height = (): number => (terminal.rows || USUAL_ROWS) - 1;
  return {
    draw: (body, footer): void => {
      const rows = height();
      const below = ['', ...footer.split('\n')].slice(-rows);
      const lines = [...clipped(body.trimEnd().split('\n'), rows - below.length), ...below];
      terminal.write(HOME + lines.map((line) => `${CLEAR_LINE}${line}\n`).join('') + CLEAR_BELOW);
    },
    fits: (body, footer) => `${body.trimEnd()}\n\n${footer}`.split('\n').length <= height(),
    close: () => void terminal.write(LEAVE),
  };
}

function clipped(lines: readonly string[], room: number): readonly string[] {
  if (lines.length <= room) return lines;
  if (room < 1) return [];
  return [...lines.slice(0, room - 1), `… ${lines.length - room + 1} more lines`];
}

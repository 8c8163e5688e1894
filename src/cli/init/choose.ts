import { createInterface } from 'node:readline';
import type { Io } from '../io';

export function canAsk({ stdin, stderr }: Io): boolean {
  return 'isTTY' in stdin && stdin.isTTY === true && stderr.isTTY === true;
}

/** Asks which of the numbered items to keep. Ctrl-C and the end of input keep none. */
export async function choose<T>(items: readonly T[], question: string, io: Io): Promise<T[]> {
  const prompt = `${question} [Y/n${items.length > 1 ? ', or numbers such as 1 3-5' : ''}] `;
  io.stderr.write(prompt);
  const lines = createInterface({ input: io.stdin, terminal: false, signal: io.signal });
  try {
    for await (const line of lines) {
      const isChosen = readAnswer(line.trim().toLowerCase(), items.length);
      if (isChosen) return items.filter((_, index) => isChosen(index + 1));
      io.stderr.write(`Answer y, n, or numbers up to ${items.length}. ${prompt}`);
    }
  } finally {
    lines.close();
  }
  io.stderr.write('\n');
  return [];
}

function readAnswer(answer: string, most: number): ((number: number) => boolean) | undefined {
  if (/^(y|yes|all|)$/.test(answer)) return () => true;
  if (/^(n|no|none)$/.test(answer)) return () => false;
  const ranges = answer.split(/[\s,]+/).map((word) => {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(word) ?? [];
    return { first: Number(first), last: Number(last) };
  });
  if (!ranges.every(({ first, last }) => first >= 1 && first <= last && last <= most)) {
    return undefined;
  }
  return (number) => ranges.some(({ first, last }) => number >= first && number <= last);
}

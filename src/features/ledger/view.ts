import { describeTime, describeZonedTime } from '../../core/model/calendar';
import { groupBy, sum } from '../../core/model/collections';
import type { LedgerEntry } from '../../core/model/ledger-entry';
import { formatCount } from '../../core/model/numbers';
import { listOf, plural, printable } from '../../core/model/text';
import { type Style, wrap } from '../../ui/style';

function describeEntry(
  { usedBy, from, to, hours, counts }: LedgerEntry,
  { chalk, columns }: Style,
  timezone?: string,
): string {
  const span = `${plural(hours, 'hour')}, ${describeTime(from, undefined, timezone)} to ${describeZonedTime(to, undefined, timezone)}`;
  const heading = wrap(
    `${chalk.bold(printable(listOf(usedBy, 3)))}: ${span}`,
    columns,
    '    ',
    '  ',
  );
  return `${heading}\n${chalk.dim(wrap(printable(counts), columns, '    '))}\n`;
}

export function renderLedger(
  folder: string,
  entries: readonly LedgerEntry[],
  style: Style,
  timezone?: string,
): string {
  if (entries.length === 0) {
    return `Nothing is stored in ${printable(folder)}. Every check adds the hours that have settled.\n`;
  }
  const byServer = groupBy(entries, ({ server, tenant }) =>
    tenant ? `${server} (${tenant})` : server,
  );
  const sections = [...byServer].map(
    ([server, own]) =>
      `${style.chalk.bold(printable(server))}\n${own.map((entry) => describeEntry(entry, style, timezone)).join('')}\n`,
  );
  const kilobytes = formatCount(Math.ceil(sum(entries.map(({ bytes }) => bytes)) / 1000));
  return `${sections.join('')}${plural(entries.length, 'entry', 'entries')}, ${kilobytes} kB, in ${printable(folder)}\n`;
}

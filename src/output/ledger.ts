import { groupBy, sum } from '../model/collections';
import { formatCount } from '../model/numbers';
import type { LedgerEntry } from '../model/ledger-entry';
import { listOf, plural, printable } from '../model/text';
import type { Style } from './style';
import { type Column, renderTable } from './table';

const toTheHour = (instant: string): string => instant.slice(0, 16).replace('T', ' ');

const COLUMNS: Column<LedgerEntry>[] = [
  { heading: 'SLO', cell: ({ usedBy }) => printable(listOf(usedBy, 2)), shrinksTo: 16 },
  { heading: 'FROM (UTC)', cell: ({ from }) => toTheHour(from) },
  { heading: 'TO', cell: ({ to }) => toTheHour(to) },
  { heading: 'HOURS', cell: ({ hours }) => formatCount(hours), align: 'right' },
  { heading: 'COUNTS', cell: ({ counts }) => printable(counts), shrinksTo: 16, expendable: 1 },
];

/** A table for each server. */
export function renderLedger(
  folder: string,
  entries: readonly LedgerEntry[],
  style: Style,
): string {
  if (entries.length === 0) {
    return `Nothing is stored in ${printable(folder)}. Every check adds the hours that have settled.\n`;
  }
  const byServer = groupBy(entries, ({ server, tenant }) =>
    tenant ? `${server} (${tenant})` : server,
  );
  const tables = [...byServer].map(
    ([server, own]) =>
      `${style.chalk.bold(printable(server))}\n${renderTable(COLUMNS, own, style)}\n\n`,
  );
  const kilobytes = formatCount(Math.ceil(sum(entries.map(({ bytes }) => bytes)) / 1000));
  return `${tables.join('')}${plural(entries.length, 'entry', 'entries')}, ${kilobytes} kB, in ${printable(folder)}\n`;
}

import { printable } from '../../../core/model/text';
import {
  type Blocks,
  coloured,
  drawing,
  facts,
  group,
  heading,
  notes,
  paragraph,
  table,
} from '../../../ui/blocks';
import { resultTitle } from '../../../ui/results';
import { statusMark } from '../../../ui/status';
import type { Inspection } from '../types';
import { drawCharts } from './charts';
import { factsOf, firingRules, remarksOf } from './facts';
import { placesTable, rulesTable, signalColumns } from './tables';
import { shownStatus, timeOf } from './verdict';

interface ScreenOptions {
  /** The terminal's width. Markdown has none. */
  readonly columns?: number;
  /** Prints the addresses of the graphs, which can be 900 characters long. */
  readonly links?: boolean;
  /** What has changed since this one is marked. */
  readonly previous?: Inspection;
  /** For a short screen: the verdict, the firing rules and one chart come first, set closely. */
  readonly urgentFirst?: boolean;
}

export function inspectionBlocks(inspection: Inspection, options: ScreenOptions = {}): Blocks {
  const { previous, urgentFirst } = options;
  const { comparison, verdict } = inspection;
  const [{ status, period, alerts }] = inspection.results;
  const hasRules = alerts.length > 0 && status !== 'error' && period.coverage !== 0;
  const signals = comparison !== null && table(signalColumns(comparison), comparison.signals);
  const blocks = [
    group('close', title(inspection, options), paragraph(verdict)),
    hasRules &&
      (urgentFirst
        ? facts([['Firing', firingRules(inspection)]])
        : rulesTable(inspection, previous)),
    drawing((style) => drawCharts(inspection, style, urgentFirst)),
    facts(factsOf(inspection)),
    group('beside', placesTable(inspection), signals),
    group('close', notes(remarksOf(inspection)), graphs(inspection, options)),
  ];
  return urgentFirst ? group('close', blocks) : blocks;
}

function title(inspection: Inspection, { previous, columns = Infinity }: ScreenOptions): Blocks {
  const [[result], status] = [inspection.results, shownStatus(inspection)];
  const [id, time] = [resultTitle(result), timeOf(inspection, inspection.evaluatedAt)];
  const hasRoom = `✖ EXHAUSTED  ${id}  ${result.name}  ${time}`.length <= columns;
  const gap = columns < Infinity ? '  ' : ' · ';
  return heading(2, [
    statusMark(status),
    previous && shownStatus(previous) !== status && ' *',
    gap + id,
    result.name !== result.id && hasRoom && gap + result.name,
    coloured('dim', gap + time),
  ]);
}

function graphs({ links }: Inspection, { links: showsAddresses, columns }: ScreenOptions): Blocks {
  if (links.length === 0) return undefined;
  // An address is never broken across lines, so that it can be copied.
  if (showsAddresses && columns) {
    return drawing(() => links.map((link) => printable(`${link.title}: ${link.url}`)).join('\n'));
  }
  return paragraph([
    'Graphs: ',
    links.map(({ title: text, url }, i) => [i > 0 && ' · ', { text, url }]),
    columns !== undefined && coloured('dim', ' (--links prints their addresses)'),
  ]);
}

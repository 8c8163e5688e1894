import { groupBy } from '../../core/model/collections';
import type { Location } from '../../core/model/diagnostic';
import { formatTarget } from '../../core/model/numbers';
import { describePeriod } from '../../core/model/period';
import { type Indicator, type Slo, withMembers } from '../../core/model/slo';
import { listOf, plural } from '../../core/model/text';
import {
  type Blocks,
  bold,
  type Column,
  conclusion,
  figure,
  list,
  notes,
  type Phrase,
  table,
} from '../../ui/blocks';
import { countDiagnostics } from '../../ui/diagnostics';
import { diagnosticAnnotations } from '../../ui/github';
import type { Views } from '../../ui/views';
import type { Validation } from './types';

/** A longer list would push the warnings off the screen. The JSON has every SLO. */
const MOST_LISTED = 20;

function kindOf(indicator: Indicator): string {
  if (indicator.kind === 'composite') return indicator.method;
  if (indicator.kind === 'events' && indicator.histogram) return 'latency';
  return indicator.kind === 'sliced_events' ? 'time_slices' : indicator.kind;
}

const COLUMNS: readonly Column<Slo>[] = [
  { heading: 'SLO', cell: ({ id }) => id, shrinksTo: 30 },
  { heading: 'Kind', cell: ({ indicator }) => kindOf(indicator).replace('_', ' '), expendable: 1 },
  figure('Target', ({ target }) => formatTarget(target)),
  { heading: 'Period', cell: ({ period }) => describePeriod(period).replace(/ \(.*/, '') },
  figure('Rules', ({ alerts }) => String(alerts.length)),
  { heading: 'File', cell: ({ location }) => placeOf(location), shrinksTo: 20, expendable: 2 },
];

const placeOf = ({ file, line }: Location): string => `${file}:${line}`;

export function validationViews(validation: Validation): Views {
  return {
    blocks: (columns) => blocksOf(validation, columns === undefined),
    json: jsonOf(validation),
    annotations: () => diagnosticAnnotations(validation.diagnostics),
  };
}

/** A terminal has the diagnostics on standard error, so only Markdown lists them. */
function blocksOf(validation: Validation, isMarkdown: boolean): Blocks {
  const { valid, slos, diagnostics } = validation;
  const problems = diagnostics.map(({ level, message, fix, location }) => [
    bold([level, location && ` in ${placeOf(location)}`, ':']),
    fix ? ` ${message}. ${fix}` : ` ${message}`,
  ]);
  const said = slos.flatMap(({ id, notes: own }) => own.map(({ message }) => ({ id, message })));
  const shared = [...groupBy(said, ({ message }) => message)].map(([message, all]) => {
    const ids = all.map(({ id }) => id);
    return `${listOf(ids, 3)}: ${message}`;
  });
  const state = slos.every(isSupported) ? 'valid' : 'not all supported';
  return [
    isMarkdown && list(problems),
    valid && [slos.length <= MOST_LISTED && table(COLUMNS, slos), notes(shared, 'Notes')],
    conclusion(`SLO specs: ${valid ? state : 'invalid'}`, verdictOf(validation)),
  ];
}

function isSupported(slo: Slo): boolean {
  return withMembers(slo).every(({ indicator }) => indicator.kind !== 'unsupported');
}

function verdictOf({ valid, live, slos, diagnostics }: Validation): Phrase {
  const found = countDiagnostics(diagnostics);
  if (!valid) return { text: `✖ Found ${found}.`, colour: 'red' };
  const good = slos.filter(isSupported).length;
  const text = `${plural(good, 'SLO is', 'SLOs are')} valid${live ? ', also on the server' : ''}`;
  if (good < slos.length) {
    const unsupported = `▲ ${plural(slos.length - good, 'SLO')} cannot be evaluated.`;
    return { text: [unsupported, good > 0 && ` ${text}.`], colour: 'yellow' };
  }
  return { text: `✔ ${text}${found && `, with ${found}`}.`, colour: found ? 'yellow' : 'green' };
}

function jsonOf({ valid, live, slos, diagnostics }: Validation): object {
  return {
    schemaVersion: 1,
    valid,
    live,
    slos: slos.map(({ id, name, format, indicator, target, period, location, notes }) => {
      const kind = kindOf(indicator);
      return { id, name, format, kind, target, period: describePeriod(period), location, notes };
    }),
    diagnostics: diagnostics.map(({ level, code, message, fix = null, location = null }) => {
      return { level, code, message, fix, location };
    }),
  };
}

import { gate } from '../../engine/gate';
import { UsageError } from '../../model/diagnostic';
import type { Inspection } from '../../model/inspection';
import { EXIT } from '../../model/result';
import type { Slo } from '../../model/slo';
import { byLikeness, closest, listOf } from '../../model/text';
import { describeChanges } from '../../output/inspect/changes';
import { renderInspectionMarkdown } from '../../output/inspect/markdown';
import { renderInspection } from '../../output/inspect/screen';
import { renderJson } from '../../output/json';
import { PLAIN } from '../../output/style';
import { inspect, type InspectRequest } from '../../workflows/inspect';
import { type MeasureOptions, withContext } from '../context/open';
import { sinceOf, type SinceOptions } from '../context/since';
import type { Io } from '../io';
import { type OutputOptions, printedFormat, writeOutputs } from '../print/outputs';
import { isInteractive } from '../print/terminal';
import { loadProject, type SpecOptions } from '../project/load';
import { watch, type WatchOptions } from '../watch/loop';

export const FORMATS = ['table', 'markdown', 'json'] as const;

export type InspectOptions = SpecOptions &
  MeasureOptions &
  SinceOptions &
  WatchOptions &
  OutputOptions<(typeof FORMATS)[number]> &
  Pick<InspectRequest, 'by' | 'where'> & { readonly links?: boolean };

type Look = (io: Io) => Promise<Inspection>;

/** Returns the exit code. An incident is no failure of this command; being unable to tell is. */
export async function runInspect(
  id: string,
  paths: string[],
  options: InspectOptions,
  io: Io,
): Promise<number> {
  const format = printedFormat(options);
  if (options.watch !== undefined && format !== 'table') {
    throw new UsageError(`--watch prints the table. Write a file with --output ${format}=FILE.`);
  }
  const project = await loadProject(paths, options, io);
  const slo = sloNamed(id, project.slos);
  const look: Look = async (lookIo) => {
    const inspection = await withContext({ ...project, slos: [slo] }, options, lookIo, (context) =>
      inspect(slo, context, { ...options, since: sinceOf(options, context) }),
    );
    io.signal.throwIfAborted();
    const output = options.output.filter(({ file }) => !options.watch || file !== undefined);
    await print(inspection, { ...options, output }, lookIo);
    return inspection;
  };
  const last = await (options.watch ? follow(look, options.watch, options, io) : look(io));
  if (last === undefined || last.history.length === 0) return EXIT.unknown;
  return gate([last.results[0]], { failOn: 'never' });
}

function sloNamed(id: string, slos: readonly Slo[]): Slo {
  const slo = slos.find((one) => one.id === id) ?? slos.find(({ name }) => name === id);
  if (slo !== undefined) return slo;
  const ids = slos.map((one) => one.id);
  const near = closest(id, ids);
  const hint = near ? `Did you mean ${near}?` : `The ids are ${listOf(byLikeness(id, ids), 10)}.`;
  throw new UsageError(`No SLO has the id "${id}". ${hint}`);
}

function print(inspection: Inspection, { output, links }: InspectOptions, io: Io): Promise<void> {
  return writeOutputs(
    output,
    (format, style) => {
      if (format === 'json') return renderJson(inspection);
      if (format === 'markdown') return renderInspectionMarkdown(inspection);
      const hyperlinks = !links && style !== PLAIN && isInteractive(io.stdout, io.env);
      return renderInspection(inspection, style, { hyperlinks });
    },
    io,
  );
}

function follow(
  look: Look,
  every: number,
  { links }: InspectOptions,
  io: Io,
): Promise<Inspection | undefined> {
  return watch<Inspection>(
    {
      every,
      round: look,
      outage: ({ results: [{ status, notes, reason }] }) =>
        status === 'error' && notes[0]?.code !== 'contradiction' ? reason : undefined,
      render: (inspection, previous, style) =>
        renderInspection(inspection, style, { hyperlinks: !links, previous }),
      changes: describeChanges,
    },
    io,
  );
}

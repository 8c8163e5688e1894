import { gate } from '../../engine/gate';
import type { Inspection } from '../../model/inspection';
import { EXIT } from '../../model/result';
import { describeChanges } from '../../output/inspect/changes';
import { renderInspectionMarkdown } from '../../output/inspect/markdown';
import { renderInspection } from '../../output/inspect/table';
import { renderJson } from '../../output/json';
import { PLAIN } from '../../output/style';
import { inspect, type InspectRequest } from '../../app/inspect';
import { withContext } from '../context/open';
import type { MeasureOptions } from '../context/options';
import { sinceOf, type SinceOptions } from '../context/times';
import type { Io } from '../io';
import { fileOutputs, type OutputOptions, writeOutputs } from '../print/outputs';
import { isInteractive } from '../print/terminal';
import { sloNamed } from '../project/filter';
import { loadProject } from '../project/load';
import type { SpecOptions } from '../project/options';
import { outageIn, watch } from '../watch/loop';
import { checkWatchable, type WatchOptions } from '../watch/options';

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
  checkWatchable(options);
  const project = await loadProject(paths, options, io);
  const slo = sloNamed(id, project.slos);
  const look: Look = async (lookIo) => {
    const inspection = await withContext({ ...project, slos: [slo] }, options, lookIo, (context) =>
      inspect(slo, context, { ...options, since: sinceOf(options, context) }),
    );
    io.signal.throwIfAborted();
    const output = options.watch ? fileOutputs(options) : options.output;
    await print(inspection, { ...options, output }, lookIo);
    return inspection;
  };
  const last = await (options.watch ? follow(look, options.watch, options, io) : look(io));
  if (last === undefined || last.history.length === 0) return EXIT.unknown;
  return gate([last.results[0]], { failOn: 'never' });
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
      outage: ({ results: [inspected] }) => outageIn([inspected]),
      render: (inspection, previous, style, urgentFirst) =>
        renderInspection(inspection, style, { hyperlinks: !links, previous, urgentFirst }),
      changes: describeChanges,
    },
    io,
  );
}

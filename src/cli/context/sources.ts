import { type Chosen, defaultConnection, defaultName, namedConnection } from '../../config/choose';
import type { Config } from '../../config/load';
import { proxyFromEnvironment } from '../../config/network';
import type { Source } from '../../measure/source';
import { entryOf } from '../../model/collections';
import { formatDuration } from '../../model/duration';
import { formatInstant } from '../../model/time';
import { connect } from '../../prometheus/client';
import type { Sent } from '../../prometheus/api';
import { type Io, say, warn } from '../io';
import { environmentLayer, flagLayer } from './server-layers';
import type { ServerOptions } from './server-options';

interface Connections {
  /** Without a name, the default server. Throws a `UsageError` for one that cannot be set up. */
  readonly sourceOf: (datasource?: string) => Source;
  /** Whole seconds to stay behind the clock. */
  readonly delay: number;
}

/** The servers of one run, with one deadline. Nothing is sent until a source is asked. */
export async function openConnections(
  options: ServerOptions,
  config: Config,
  io: Io,
): Promise<Connections> {
  const [environment, flags] = [await environmentLayer(io), await flagLayer(options, io)];
  const choices = {
    config,
    environment,
    flags,
    warn: (message: string): void => warn(io, message),
  };
  const deadline = flags.deadline ?? environment.deadline ?? config.deadline;
  const onQuery = options.verbose ? (sent: Sent): void => say(io, describeSent(sent)) : undefined;

  const open = ({ replicaLabels = [], ...chosen }: Chosen): Source => {
    const settings = { ...chosen, proxy: chosen.proxy ?? proxyFromEnvironment(io.env), deadline };
    return {
      prometheus: connect(settings, { onQuery }).beginEvaluation({ signal: io.signal }),
      replicaLabels,
    };
  };
  const usual = defaultName(choices);
  const sources = new Map<string | undefined, Source>();
  return {
    sourceOf: (name = usual) =>
      entryOf(sources, name, () => {
        const isNamed = name !== undefined && name !== usual;
        return open(isNamed ? namedConnection(name, choices) : defaultConnection(choices));
      }),
    delay: Math.ceil(flags.delay ?? environment.delay ?? config.delay ?? 0),
  };
}

function describeSent({ url, endpoint, params, milliseconds, failure }: Sent): string {
  const { query, 'match[]': match, time, start, end, step } = params;
  const instants = [time, start, end].flatMap((it) => (it ? [formatInstant(Number(it))] : []));
  const when = instants.join('..') + (step ? ` step ${formatDuration(Number(step))}` : '');
  const text = (query ?? match ?? '').replace(/\s*\n\s*/g, ' ');
  const outcome = failure ? ` [failed: ${failure.kind}]` : '';
  const took = `${Math.round(milliseconds)}ms`.padStart(7);
  return `${took} ${url} ${endpoint} ${when} ${text}${outcome}`;
}

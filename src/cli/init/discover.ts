import { loadConfig } from '../../config/load';
import { discoverServices, type Service } from '../../discover/services';
import { UsageError } from '../../model/diagnostic';
import { byLikeness, listOf, plural } from '../../model/text';
import type { SpecDefaults } from '../../spec/defaults';
import { withContext } from '../context/open';
import type { MeasureOptions } from '../context/options';
import { type Io, warn } from '../io';
import { type Draft, draftServices } from './drafts';

export interface DiscoverOptions extends MeasureOptions {
  readonly config?: string;
  readonly service?: readonly string[];
}

/** Drafts for the services on the server, and that server's address. */
export async function discoverDrafts(
  options: DiscoverOptions,
  io: Io,
): Promise<{ drafts: Draft[]; defaults: SpecDefaults; url: string }> {
  const config = await loadConfig({ path: options.config, cwd: io.cwd, env: io.env });
  const { defaults } = config;
  const { skipped, ...found } = await withContext(
    { slos: [], config },
    options,
    io,
    async (context) => {
      const { prometheus } = context.sourceOf({});
      const { services, metricCount, skipped } = await discoverServices({
        prometheus,
        at: context.at,
      });
      if (services.length === 0) throw new Error(nothingFound(prometheus.url, metricCount));
      const settings = { defaults, datasource: options.datasource };
      const drafts = await draftServices(wanted(services, options.service), settings, context);
      return { drafts, skipped, url: prometheus.url };
    },
  );
  if (skipped.length > 0) {
    warn(io, `too large for the server: ${listOf(skipped, 5)}`);
  }
  return { ...found, defaults };
}

function nothingFound(url: string, metricCount: number): string {
  const finding =
    metricCount === 0
      ? 'has no samples from the last 15 minutes. Check its targets and the tenant'
      : `has ${plural(metricCount, 'metric')}, but no counter with a status and no histogram of request times. Add one`;
  return `${url} ${finding}, or start from an example with --template api.`;
}

function wanted(services: readonly Service[], names: readonly string[] = []): readonly Service[] {
  if (names.length === 0) return services;
  const isNamed = ({ name, slug }: Service, given: string): boolean => [name, slug].includes(given);
  const unknown = names.find((given) => !services.some((service) => isNamed(service, given)));
  if (unknown !== undefined) {
    const nearest = byLikeness(
      unknown,
      services.map(({ name }) => name),
    );
    throw new UsageError(`no service is named "${unknown}". There are ${listOf(nearest, 8)}.`);
  }
  return services.filter((service) => names.some((given) => isNamed(service, given)));
}

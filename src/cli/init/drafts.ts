import { type Aspect, aspectsOf, draftSpecs, idOf, type Proposal } from '../../discover/draft';
import type { Service } from '../../discover/services';
import { isError, UsageError } from '../../model/diagnostic';
import { formatTarget } from '../../model/numbers';
import type { SpecDefaults } from '../../spec/defaults';
import { parseSpecs } from '../../spec/load';
import { check } from '../../app/check';
import type { Context } from '../../app/context';
import { proposeTarget } from './proposal';

/** A spec file that is ready to be written. */
export interface Draft {
  /** Its name in the folder. */
  readonly name: string;
  readonly text: string;
  readonly ids: readonly string[];
  /** A line on each of its SLOs. */
  readonly summary: readonly string[];
}

/** The specs are run once as `slo check` will run them, and their results give the targets. */
export async function draftServices(
  services: readonly Service[],
  { defaults, datasource }: { defaults: SpecDefaults; datasource?: string },
  context: Context,
): Promise<Draft[]> {
  const trial = services.map((service) => ({
    name: fileNameOf(service),
    content: draftSpecs(service, () => proposeTarget(undefined), datasource),
  }));
  const { slos, diagnostics } = parseSpecs(trial, defaults);
  const errors = diagnostics.filter(isError);
  if (errors.length > 0) throw new UsageError('the specs for this server would not load', errors);

  const results = new Map((await check(slos, context, {})).results.map((it) => [it.id, it]));
  return services.map((service) => {
    const proposalFor = (aspect: Aspect): Proposal =>
      proposeTarget(results.get(idOf(service, aspect)));
    const aspects = aspectsOf(service);
    return {
      name: fileNameOf(service),
      text: draftSpecs(service, proposalFor, datasource),
      ids: aspects.map((aspect) => idOf(service, aspect)),
      summary: aspects.map((aspect) => summarise(service, aspect, proposalFor(aspect))),
    };
  });
}

function fileNameOf({ slug }: Service): string {
  return `${slug}.yaml`;
}

function summarise(service: Service, aspect: Aspect, { target }: Proposal): string {
  const metric = (aspect === 'latency' ? service.histogram : service.counter)?.selector.metric;
  return `${aspect.padEnd(12)} ${formatTarget(target).padEnd(7)} ${metric}`;
}

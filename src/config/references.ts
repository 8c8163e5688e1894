import { unique } from '../model/collections';
import type { Diagnostic } from '../model/diagnostic';
import type { Slo } from '../model/slo';
import { closest, listOf } from '../model/text';
import type { Config } from './load';
import { unknownDatasource } from './names';

/** The datasource and the receivers that an SLO names and the config does not have. */
export function unknownNames(slo: Slo, config: Config): Diagnostic[] {
  const { datasource, location } = slo;
  const receivers = unknownReceivers(slo, [...config.receivers.keys()]);
  if (datasource === undefined || config.datasources.has(datasource)) return receivers;
  return [{ ...unknownDatasource(datasource, config), level: 'error', location }, ...receivers];
}

/** Where there are no receivers at all, the names only say who should be told. */
function unknownReceivers({ id, notify, alerts, location }: Slo, known: string[]): Diagnostic[] {
  if (known.length === 0) return [];
  return unique([...notify, ...alerts.flatMap((rule) => rule.notify)])
    .filter((name) => !known.includes(name))
    .map((name) => {
      const meant = closest(name, known);
      const fix = meant ? `Did you mean "${meant}"?` : `The config has ${listOf(known)}.`;
      const message = `${id}: there is no receiver "${name}" to notify`;
      return { level: 'warning', code: 'unknown_receiver', message, fix, location };
    });
}

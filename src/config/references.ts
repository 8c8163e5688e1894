import { unique } from '../model/collections';
import type { Diagnostic } from '../model/diagnostic';
import type { Slo } from '../model/slo';
import type { Config } from './load';
import { receiverAdvice, unknownDatasource } from './names';

/** The datasource and the receivers that an SLO names and the config does not have. */
export function unknownNames(slo: Slo, config: Config): Diagnostic[] {
  const { datasource, location } = slo;
  const receivers = unknownReceivers(slo, config);
  if (datasource === undefined || config.datasources.has(datasource)) return receivers;
  return [{ ...unknownDatasource(datasource, config), level: 'error', location }, ...receivers];
}

/** Where there are no receivers at all, the names only say who should be told. */
function unknownReceivers({ id, notify, alerts, location }: Slo, config: Config): Diagnostic[] {
  if (config.receivers.size === 0) return [];
  return unique([...notify, ...alerts.flatMap((rule) => rule.notify)])
    .filter((name) => !config.receivers.has(name))
    .map((name) => {
      const fix = receiverAdvice(name, config);
      const message = `${id}: there is no receiver "${name}" to notify`;
      return { level: 'warning', code: 'unknown_receiver', message, fix, location };
    });
}

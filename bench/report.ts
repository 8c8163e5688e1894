import { join } from 'node:path';
import { MINUTE } from '../src/model/time';
import { REPORT_FORMATS } from '../src/output/report/formats';
import { held, newFolder, peakMemory, show, withServer } from './harness';
import { AT, fleet } from './services';

const MOST_MEGABYTES = 300;
const [SLOS, GROUPS] = [40, 100];

export async function benchReport(): Promise<void> {
  console.log(`A report of ${SLOS} SLOs with ${GROUPS} groups each, over 30 days`);
  const series = fleet(GROUPS, 30 * MINUTE).flatMap((service) => service.series.slice(0, 2));
  const specs = Array.from(
    { length: SLOS },
    (_, i) => `sli:
  name: slo-${i}
  source: { metric: 'http_requests_total{slo!="${i}"}', stale_after: 1h }
  group_by: job
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99.9% }
`,
  );
  const folder = newFolder({ 'specs.yaml': specs.join('---\n') });
  await withServer(series, async ({ url }) => {
    const args = [
      '--url',
      url,
      '--at',
      String(AT),
      '--ledger',
      join(folder, 'ledger'),
      '--deadline',
      '30m',
    ];
    // The first format meets an empty ledger, and the others a full one.
    for (const format of REPORT_FORMATS) {
      const began = performance.now();
      const megabytes = await peakMemory(
        'report',
        join(folder, 'specs.yaml'),
        ...args,
        '-o',
        format,
      );
      show(format, performance.now() - began, held(megabytes, ' MB', 'at most', MOST_MEGABYTES));
    }
  });
}

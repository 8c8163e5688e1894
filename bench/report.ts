import { join } from 'node:path';
import { MINUTE } from '../src/core/model/time';
import type { CounterSeries } from '../src/features/demo/series';
import { REPORT_FORMATS } from '../src/features/report';
import { held, newFolder, peakMemory, show, withServer } from './harness';
import { AT, fleet } from './services';

const MOST_MEGABYTES = 1300;

export async function benchReport(): Promise<void> {
  console.log('A report of 500 SLOs with 8 groups each, over 30 days');
  const services = fleet(500, 30 * MINUTE);
  await measureReports(
    services.flatMap(({ series }) => series),
    services.map(({ job }) => specOf(job, `job="${job}"`, '[instance, status_code]')),
    REPORT_FORMATS,
  );

  console.log('A report of 40 SLOs with 100 groups each, over 30 days');
  await measureReports(
    services.slice(0, 100).flatMap(({ series }) => series.slice(0, 2)),
    Array.from({ length: 40 }, (_, i) => specOf(`slo-${i}`, `slo!="${i}"`, 'job')),
    ['html'],
  );
}

function specOf(name: string, matcher: string, groupBy: string): string {
  return `sli:
  name: ${name}
  source: { metric: 'http_requests_total{${matcher}}', stale_after: 1h }
  group_by: ${groupBy}
  success_definition: { http_status: { error: [5xx] } }
  target: { success_rate: 99.9% }
`;
}

/** The first format meets an empty ledger, and the others a full one. */
async function measureReports(
  series: readonly CounterSeries[],
  specs: readonly string[],
  formats: readonly string[],
): Promise<void> {
  const folder = newFolder({ 'specs.yaml': specs.join('---\n') });
  await withServer(series, async ({ url }) => {
    const args = [join(folder, 'specs.yaml'), '--url', url, '--at', String(AT)];
    const settings = ['--ledger', join(folder, 'ledger'), '--deadline', '30m'];
    for (const format of formats) {
      const began = performance.now();
      const megabytes = await peakMemory('report', ...args, ...settings, '-o', format);
      show(format, performance.now() - began, held(megabytes, ' MB', 'at most', MOST_MEGABYTES));
    }
  });
}

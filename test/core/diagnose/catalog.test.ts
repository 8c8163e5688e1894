import { createCatalogs } from '../../../src/core/diagnose/catalog';
import { DAY } from '../../../src/core/model/time';
import { connect } from '../../../src/core/prometheus/client';
import { apiError, AT, counter, last, startPrometheus, startProxy } from '../../support';

test('an answer is fetched once, and a failure is not kept', async () => {
  const { url } = await startPrometheus([
    counter('hits_total', { code: '200' }, { from: AT - DAY, events: 1 }),
  ]);
  const proxy = await startProxy(url, () => apiError(400, 'not now', 'bad_data'));
  const catalog = createCatalogs()(
    connect({ url: proxy.url, retries: 0 }).beginEvaluation(),
    last(DAY),
  );
  const codes = () => catalog.listValues({ metric: 'hits_total', matchers: [] }, 'code');

  await expect(codes()).rejects.toThrow('not now');
  proxy.intercept = undefined;
  proxy.requests.length = 0;
  expect([await codes(), await codes()]).toEqual([['200'], ['200']]);
  expect(proxy.requests).toHaveLength(1);
});

import { ledgerKey } from '../../../src/core/measure/ledger-key';
import { sloOf } from './support';

const source = { prometheus: { url: 'http://localhost:9090' }, replicaLabels: [] };

// Users' stored history is found by them.
test.each([
  [
    {},
    'total http_requests_total{status_code!=""}; bad http_requests_total{status_code!="",status_code=~"5..|5"}',
  ],
  [
    { success_definition: { http_status: { success: ['2xx', 304] } } },
    'total http_requests_total; bad http_requests_total{status_code!~"304|2..|2"}',
  ],
  [
    { success_definition: { http_status: { error: ['5xx', 408], excluded: ['4xx', 503] } } },
    'total http_requests_total{status_code!="",status_code!~"503|40[^8]|4[^0].|4"}; bad http_requests_total{status_code!="",status_code!~"503|40[^8]|4[^0].|4",status_code=~"408|50[^3]|5[^0].|5"}',
  ],
  [
    {
      success_definition: {
        latency: { threshold: '1s', exclude_statuses: '4xx' },
        http_status: { error: '5xx' },
      },
    },
    'total http_request_duration_seconds_count{status_code!="",status_code!~"4..|4"}; bad -1 * http_request_duration_seconds_bucket{le=~"1(\\\\.0+)?|1(\\\\.0+)?[eE]\\\\+?0*0",status_code!="",status_code!~"4..|4",status_code!~"5..|5"} + http_request_duration_seconds_count{status_code!="",status_code!~"4..|4",status_code!~"5..|5"} + http_request_duration_seconds_count{status_code!="",status_code!~"4..|4",status_code=~"5..|5"}',
  ],
  [
    {
      success_definition: undefined,
      source: { bad: 'requests_total{code=~"5..|5"}', total: 'requests_total' },
    },
    'total requests_total; bad requests_total{code=~"5..|5"}',
  ],
])('%j keeps its ledger key', (keys, counts) => {
  const { indicator, groupBy } = sloOf(keys);
  expect(ledgerKey({ source, indicator, groupBy }).counts).toBe(counts);
});

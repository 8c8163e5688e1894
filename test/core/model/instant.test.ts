import { parseInstant, parseTimestamp } from '../../../src/core/model/calendar';

const NOON = Date.parse('2026-05-20T12:00:00Z') / 1000;

test.each([
  '2026-05-20T10:00:00Z',
  '2026-05-20t10:00:00.999z',
  '2026-05-20T12:00:00+02:00',
  '2026-05-20 04:30 -0530',
  '2026-05-20 10:00',
  `${NOON - 7200}.5`,
  '2h ago',
  ' 2 Hours ago ',
  'now-2h',
  '-120m',
])('%j is two hours before noon', (text) => {
  expect(parseInstant(text, NOON)).toBe(NOON - 7200);
});

test.each([
  '',
  'soon',
  '2026-02-30',
  '2026-05-20T25:00Z',
  '2026-05-20T10:00+25',
  `${NOON}000`,
  '99y ago',
])('%j is no instant', (text) => {
  expect(parseInstant(text, NOON)).toBeUndefined();
});

test.each([
  ['2026-05-20 14:00', '2026-05-20T12:00:00Z'],
  ['2026-03-29 02:30', '2026-03-29T01:30:00Z'],
  ['2026-10-25 02:30', '2026-10-25T00:30:00Z'],
])('%s in Berlin is %s', (local, utc) => {
  expect(parseTimestamp(local, 'Europe/Berlin')).toBe(Date.parse(utc) / 1000);
});

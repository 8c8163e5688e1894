// The Grafana dashboard over the metrics of `slo serve`. The build writes it to dist/.
import * as common from '@grafana/grafana-foundation-sdk/common';
import * as grafana from '@grafana/grafana-foundation-sdk/dashboard';
import { DataqueryBuilder } from '@grafana/grafana-foundation-sdk/prometheus';
import * as stat from '@grafana/grafana-foundation-sdk/stat';
import * as timeline from '@grafana/grafana-foundation-sdk/statetimeline';
import * as table from '@grafana/grafana-foundation-sdk/table';
import * as timeseries from '@grafana/grafana-foundation-sdk/timeseries';

const UID = 'slo-serve';
const DATASOURCE = { type: 'prometheus', uid: '${datasource}' };
const ONE = 'slo="$slo"';

/** Best first. A panel needs a number, so a status is its place here, and the worst is the highest. */
const STATUSES = [
  ['ok', 'OK', 'green'],
  ['warning', 'Warning', 'orange'],
  ['no_data', 'No data', 'purple'],
  ['exhausted', 'Exhausted', 'dark-red'],
  ['critical', 'Critical', 'red'],
  ['error', 'Error', 'dark-purple'],
];

const STATUS_WORDS = [
  {
    type: 'value',
    options: Object.fromEntries(STATUSES.map(([, text, color], i) => [i, { text, color }])),
  },
];

function worstStatus(...matchers) {
  const ranks = STATUSES.map(
    ([status], i) => `slo_status{${[...matchers, `status="${status}"`]}} * ${i}`,
  );
  return `max by (slo) (${ranks.join(' or ')})`;
}

/** One line for each group, also across a restart of the server. */
const perGroup = (selector) => `max without (job, instance, pod, slo) (${selector})`;

const now = (expr) => new DataqueryBuilder().expr(expr).instant();
const overTime = (expr, legend) => new DataqueryBuilder().expr(expr).range().legendFormat(legend);

/** The colour of the lowest values, and then pairs of a value and the colour from there on. */
function colours(lowest, ...steps) {
  const all = [[null, lowest], ...steps].map(([value, color]) => ({ value, color }));
  return new grafana.ThresholdsConfigBuilder().mode('absolute').steps(all);
}

const budgetColours = () => colours('red', [0.1, 'orange'], [0.25, 'green']);

let lastId = 0;

/** Grafana's grid is 24 wide. */
function panel(kind, title, [width, height], ...queries) {
  return new kind.PanelBuilder()
    .id(++lastId)
    .title(title)
    .span(width)
    .height(height)
    .datasource(DATASOURCE)
    .targets(queries.map((query, i) => query.refId('ABCDE'[i])));
}

function figure(title, expr, thresholds = colours('text')) {
  return panel(stat, title, [4, 4], now(expr))
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']))
    .graphMode('none')
    .noValue('–')
    .thresholds(thresholds);
}

/** Zero only while there are results at all: a server that is gone must not read as all well. */
function count(title, statuses, colour) {
  const expr = `sum(max by (slo) (slo_status{status=~"${statuses}"}))`;
  return figure(title, expr, colours('text', [1, colour]));
}

function graph(title, ...queries) {
  const legend = new common.VizLegendOptionsBuilder().showLegend(true).displayMode('list');
  return panel(timeseries, title, [12, 8], ...queries).legend(legend.placement('bottom'));
}

function sloTable() {
  const columns = [
    ['Status', worstStatus()],
    ['Budget left', 'min by (slo) (slo_budget_remaining_ratio)'],
    ['Burn rate, 1h', 'max by (slo) (slo_burn_rate{window="1h"})'],
    ['SLI', 'min by (slo) (slo_sli_ratio)'],
    ['Target', 'min by (slo) (slo_target_ratio)'],
  ];
  const renameByName = Object.fromEntries(
    columns.map(([name], i) => [`Value #${'ABCDE'[i]}`, name]),
  );
  const set = (settings) => Object.entries(settings).map(([id, value]) => ({ id, value }));
  const coloured = { 'custom.cellOptions': { type: 'color-text' } };
  const url = `/d/${UID}?\${datasource:queryparam}&var-slo=\${__value.raw:percentencode}&\${__url_time_range}`;
  return panel(
    table,
    'Every SLO, by its worst group',
    [24, 10],
    ...columns.map(([, expr]) => now(expr).format('table')),
  )
    .withTransformation({ id: 'merge', options: {} })
    .withTransformation({
      id: 'organize',
      options: { excludeByName: { Time: true }, renameByName },
    })
    .sortBy([new common.TableSortByFieldStateBuilder().displayName('Status').desc(true)])
    .noValue('–')
    .overrideByName('slo', set({ displayName: 'SLO', links: [{ title: 'Show below', url }] }))
    .overrideByName('Status', set({ ...coloured, mappings: STATUS_WORDS }))
    .overrideByName(
      'Budget left',
      set({ ...coloured, unit: 'percentunit', decimals: 1, thresholds: budgetColours().build() }),
    )
    .overrideByName('Burn rate, 1h', set({ unit: 'suffix:×', decimals: 2 }))
    .overrideByRegexp('SLI|Target', set({ unit: 'percentunit', decimals: 4 }));
}

const allSlos = () => [
  figure('SLOs', 'count(count by (slo) (slo_info))'),
  count('Critical', 'critical', 'red'),
  count('Exhausted', 'exhausted', 'red'),
  count('Warning', 'warning', 'orange'),
  count('Could not tell', 'no_data|error', 'purple'),
  figure(
    'Age of the figures',
    'time() - min(slo_evaluated_timestamp_seconds)',
    colours('text', [300, 'red']),
  ).unit('s'),
  sloTable(),
];

const oneSlo = () => [
  figure('Status', worstStatus(ONE)).mappings(STATUS_WORDS).colorMode('background'),
  figure('Budget left', `min(slo_budget_remaining_ratio{${ONE}})`, budgetColours())
    .unit('percentunit')
    .decimals(1),
  figure('SLI', `min(slo_sli_ratio{${ONE}})`).unit('percentunit').decimals(4),
  figure('Target', `min(slo_target_ratio{${ONE}})`).unit('percentunit').decimals(3),
  figure('Burn rate, 1h', `max(slo_burn_rate{${ONE},window="1h"})`).unit('suffix:×'),
  figure('Time left', `min(slo_budget_exhaustion_seconds{${ONE}})`).unit('s'),
  graph('Budget left', overTime(perGroup(`slo_budget_remaining_ratio{${ONE}}`), '__auto'))
    .unit('percentunit')
    .axisSoftMin(0)
    .axisSoftMax(1)
    .fillOpacity(10),
  graph('Burn rate by window', overTime(`max by (window) (slo_burn_rate{${ONE}})`, '{{window}}'))
    .unit('suffix:×')
    .axisSoftMin(0),
  panel(
    timeline,
    'Alert rules',
    [24, 7],
    overTime(`max by (severity, rule) (slo_alert_firing{${ONE}})`, '{{severity}}: {{rule}}'),
  )
    .mappings([
      {
        type: 'value',
        options: { 0: { text: 'Quiet', color: 'green' }, 1: { text: 'Firing', color: 'red' } },
      },
    ])
    .colorScheme(new grafana.FieldColorBuilder().mode('fixed'))
    .mergeValues(true),
];

export function buildDashboard() {
  const slo = new grafana.QueryVariableBuilder('slo')
    .label('SLO')
    .datasource(DATASOURCE)
    .query('label_values(slo_info, slo)')
    .refresh(grafana.VariableRefresh.OnTimeRangeChanged)
    .sort(grafana.VariableSort.AlphabeticalAsc);
  const dashboard = new grafana.DashboardBuilder('SLOs')
    .uid(UID)
    .tags(['slo'])
    .time({ from: 'now-7d', to: 'now' })
    .refresh('1m')
    .withVariable(
      new grafana.DatasourceVariableBuilder('datasource').label('Data source').type('prometheus'),
    )
    .withVariable(slo);
  for (const [title, panels] of [
    ['All SLOs', allSlos()],
    ['$slo', oneSlo()],
  ]) {
    dashboard.withRow(new grafana.RowBuilder(title).id(++lastId));
    for (const one of panels) dashboard.withPanel(one);
  }
  return dashboard.build();
}

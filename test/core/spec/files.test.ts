import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { parse as parseYaml } from 'yaml';
import { loadSpecs } from '../../../src/core/spec/load';
import { tempFolder } from '../../support/files';
import { parse, problemOf, sloOf, slosOf, specText } from './support';

const CLEAN = `sli:
  name: Café
  success_definition:
    http_status:
      error: [5xx]
      excluded: [429]
  target:
    success_rate: 99.9%
  alerting:
    burn_rate_alerts:
      - { window: 1h, burn_rate_threshold: 14.4, severity: warning }
`;

describe('a file as people save and type it', () => {
  const meaning = (content) => ({ ...sloOf(content), location: undefined });

  test.each([
    ['a byte order mark', Buffer.from(`\uFEFF${CLEAN}`)],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['CR', CLEAN.replaceAll('\n', '\r')],
    ['UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
    ['UTF-16, big-endian', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le').swap16()],
    ['JSON with tabs', JSON.stringify(parseYaml(CLEAN), null, '\t')],
    ['a JSON list', JSON.stringify([parseYaml(CLEAN)])],
    ['empty documents', `---\n# nothing\n---\n${CLEAN}---\n...\n`],
    [
      'anchors and merges',
      `x-usual: &usual { success_rate: 99.9% }\n${CLEAN.replace('success_rate: 99.9%', '<<: *usual')}`,
    ],
    ['x- keys', `${CLEAN}    x-owner: me\n  x-ticket: [1]\n`],
    [
      'other letter cases',
      CLEAN.replace('5xx', '5XX').replace('warning', 'WARNING').replace('1h', '1 Hour'),
    ],
    ['a decimal comma', CLEAN.replace('99.9%', '99,9\u00a0%')],
    [
      'single values and strings',
      CLEAN.replace('[5xx]', '5xx').replace('[429]', '"429"').replace('- {', '{'),
    ],
  ])('%s', (_, content) => {
    expect(meaning(content)).toEqual(meaning(CLEAN));
  });

  test('values that YAML would turn into numbers stay as written', () => {
    const slo = sloOf(`${CLEAN}  scope: { versions: [1.10, 007, no] }`);
    expect(slo.indicator.total[0].selector.matchers[0].value).toBe('1\\.10|007|no');
  });

  test.each([
    ['Latin-1', Buffer.from(CLEAN, 'latin1'), /line 2 is not valid UTF-8/],
    ['UTF-16 without a mark', Buffer.from(CLEAN, 'utf16le'), /Save the file as UTF-8/],
    ['group_by under scope', `${CLEAN}  scope:\n    group_by: [route]\n`, /beside "scope"/],
    ['tabs', CLEAN.replace('  name', '\tname'), /Indent with spaces/],
    ['a repeated key', `${CLEAN}  name: Again`, /appears twice/],
    ['a decimal comma in braces', CLEAN.replace('14.4', '14,4'), /a comma ends a value/],
    ['a bare comparison', 'sli:\n  good_when: >= 1\n', /quotes around a comparison/],
    [
      'a bare selector in braces',
      'sli:\n  source: { metric: up{job="a"} }\n',
      /single quotes around a selector/,
    ],
    ['a bare glob', `${CLEAN}  scope:\n    endpoints: */items\n`, /quote the value/],
    ['a Markdown fence', `\`\`\`yaml\n${CLEAN}\`\`\`\n`, /Markdown fence/],
    ['a no-break space after a key', CLEAN.replace('name: ', 'name:\u00a0'), /no-break space/],
    ['an indent of no-break spaces', 'sli:\n\u00a0\u00a0name: Shop\n', /no-break space/],
    ['no space after a key', CLEAN.replace('name: ', 'name:'), /space after the colon/],
    ['curly quotes', `${CLEAN}  scope: { excludes: “test” }`, /curly quotes/],
    ['no sli key', 'name: Shop\n', /Put the keys under "sli:"/],
    ['a misspelled sli key', CLEAN.replace('sli', 'slo'), /Did you mean "sli"/],
  ])('%s is refused with the cause', (_, content, expected) => {
    const { message, fix } = problemOf(content);
    expect(`${message} ${fix}`).toMatch(expected);
  });
});

const numbered = (length, item) => Array.from({ length }, (_, i) => item(i));

describe('limits', () => {
  const doubling = Array.from({ length: 40 }, (_, i) => `x-${i + 1}: &a${i + 1} [*a${i}, *a${i}]`);

  test.each([
    ['size', `# ${'x'.repeat(3e6)}`, /larger than the limit of 2 MB/],
    ['nesting', '['.repeat(100_000), /more than 64 levels/],
    ['aliases', `x-0: &a0 lol\n${doubling.join('\n')}`, /expands to more than/],
    ['tokens', `[${'1,'.repeat(500_000)}1]`, /more than 200,000 YAML tokens/],
    ['lines', '\n'.repeat(300_000), /more than 200,000 lines/],
    ['items', `[${'1,'.repeat(10_000)}1]`, /list has more than 10,000 items/],
    ['keys', `{${numbered(1001, (i) => `k${i}: 1`)}}`, /mapping has more than 1,000 keys/],
    [
      'a long text, aliased',
      `x-a: &a ${'x'.repeat(100_000)}\nx-b: [${'*a,'.repeat(100)}]`,
      /expands to more than 5,000,000 characters/,
    ],
    [
      'a mapping, merged again and again',
      `a: &a {${numbered(900, (i) => `k${i}: 1`)}}\nb: [${'{ <<: *a },'.repeat(300)}]`,
      /expands to more than 200,000 values/,
    ],
    ['a selector', { source: { metric: 'x'.repeat(50_001) } }, /longer than 50,000 characters/],
    [
      'statuses',
      { success_definition: { http_status: { error: ['100-900', '101-901'] } } },
      /more than 1,000 statuses/,
    ],
    [
      'tiers',
      { target: { tiers: Object.fromEntries(numbered(201, (i) => [`t${i}`, 99])) } },
      /more than 200 entries/,
    ],
    [
      'SLOs',
      `x-t: &t {${numbered(200, (i) => `t${i}: 99`)}}\nsli: [${numbered(60, (i) => {
        return `{ name: s${i}, target: { tiers: *t }, success_definition: { http_status: {} } }`;
      })}]`,
      /more than 10,000 SLOs/,
    ],
    ['an alias of itself', 'sli: &self { name: *self }', /refers to no anchor/],
  ])('%s', (_, content, expected) => {
    expect(problemOf(content).message).toMatch(expected);
  });

  test('a file reports 50 problems, and says that there are more', () => {
    const { diagnostics } = parse(Object.fromEntries(numbered(900, (i) => [`key${i}`, 1])));
    expect(diagnostics.map(({ code }) => code)).toEqual([
      ...numbered(50, () => 'unknown_key'),
      'too_many_problems',
    ]);
  });

  test('warnings never push an error out of the report', () => {
    const scope = { regions: numbered(80, (i) => `eu-${i}*`) };
    const { diagnostics } = parse(`${specText({ scope })}---\nsli: { name: Other, target: 99 }`);
    expect(diagnostics).toHaveLength(51);
    expect(diagnostics.filter(({ level }) => level === 'error')).toMatchObject([
      { code: 'missing_key' },
    ]);
  });

  test('a message does not repeat a huge key', () => {
    expect(problemOf({ ['k'.repeat(100_000)]: 1 }).message).toHaveLength(1000);
  });

  test('large but fair input loads', () => {
    const endpoints = numbered(5000, (i) => `/route/${i}`);
    expect(parse({ scope: { endpoints } })).toMatchObject({ slos: [{}], diagnostics: [] });
  });
});

describe('Helm templates', () => {
  test.each([
    ['a condition', `{{- if .Values.slos.enabled }}\n${specText()}{{- end }}\n`, 1],
    ['a bare value', 'sli:\n  name: {{ .Release.Name }}\n  target: {{ .Values.target }}\n', 2],
    ['an include', 'sli:\n  labels:\n    {{- include "labels" . | nindent 4 }}\n', 3],
    ['quoted braces', 'sli:\n  source:\n    bad: rate(x[{{`{{window}}`}}])\n', 3],
  ])('%s gives one error that says to render it', (_, content, line) => {
    expect(problemOf(content)).toMatchObject({
      level: 'error',
      code: 'helm_template',
      fix: expect.stringContaining('helm template CHART | slo validate -'),
      line,
    });
  });

  test('one that happens to be valid loads, with a warning', () => {
    const { slos, diagnostics } = parse({ source: { metric: 'x{job="{{ .Values.job }}"}' } });
    expect(slos).toHaveLength(1);
    expect(diagnostics).toMatchObject([{ level: 'warning', code: 'helm_template' }]);
  });

  test("Prometheus's own templates and comments are left alone", () => {
    const description = '{{ $labels.job }} is at {{ .Value }}';
    const content = `# From {{ .Values.slo }}\n${specText({ description, target: '100%' })}`;
    expect(problemOf(content).code).toBe('invalid_target');
  });
});

describe('diagnostics', () => {
  test('all come at once, in order, each with its place and a fix', () => {
    const { slos, diagnostics } = parse(`sli:
  name: Shop
  source: { good: ok_total }
  taget: 99%
---
sli:
  name: shop
  source:
    metric: up{job=shop}
  target: { success_rate: 100% }
  maintenance: [{ from: 2026-05-02, to: 2026-05-01 }]
---
sli: [
`);
    expect(slos).toEqual([]);
    expect(
      diagnostics.map(({ location, code }) => `${location.line}:${location.column} ${code}`),
    ).toEqual([
      '3:13 missing_key',
      '4:3 unknown_key',
      '7:3 duplicate_id',
      '9:20 invalid_promql',
      '10:27 invalid_target',
      '11:41 invalid_time',
      '14:1 yaml_syntax',
    ]);
    for (const { fix } of diagnostics) expect(fix).toMatch(/\w/);
  });

  test('a misspelled key is not also reported as missing', () => {
    expect(problemOf(CLEAN.replace('window', 'windw'))).toMatchObject({
      marked: 'windw',
      fix: 'Did you mean "window"?',
    });
    expect(problemOf(CLEAN.replace('name', 'nme')).fix).toBe('Did you mean "name"?');
    expect(problemOf(CLEAN.replace('success_definition', 'sucess_definition')).code).toBe(
      'unknown_key',
    );
  });

  test.each([
    [{ target: undefined, success_rate: '99%' }, 'Move it under "target".'],
    [{ success_definition: { latency: '300ms' } }, 'with keys such as threshold, urgency'],
    [{ source: { bad: 'sum(rate(b[{{.window}}]))', total: 't' } }, '[{{window}}]'],
    [{ source: { bad: 'sum(rate(b[5m]))', total: 't' } }, 'Replace the fixed range'],
    [{ target: { success_rate: '0.1%' } }, 'error_rate: 0.1%'],
    [{ target: { success_rate: 99, budget_period: '1M' } }, 'calendar month'],
    [{ semantic_validation: { checks: [{ Totals: 'add up' }] } }, 'Put quotes'],
  ])('%j gets a fix of its own', (keys, fix) => {
    expect(problemOf(keys).fix).toContain(fix);
  });

  test('a label bound to no key of the spec is an error', () => {
    const problem = problemOf({ source: { labels: { http_statu: 'code' } } });
    expect(problem).toMatchObject({ level: 'error', fix: 'Did you mean "http_status"?' });
  });

  test('a near miss of a scope key is a warning', () => {
    expect(problemOf({ scope: { exclude: ['test'] } })).toMatchObject({
      level: 'warning',
      code: 'suspect_key',
    });
  });

  test("an id that a batch spec's jobs have taken is a duplicate", () => {
    const batch = specText({ target: { success_rate: 99, job_completion_rate: 99 } });
    expect(problemOf(`${batch}---\n${specText({ name: 'Shop jobs' })}`).code).toBe('duplicate_id');
  });

  test('a list of specs keeps the sound ones', () => {
    const { slos, diagnostics } = parse(
      JSON.stringify({ sli: [parseYaml(CLEAN).sli, { name: 'b', oops: 1 }] }),
    );
    expect([slos.length, diagnostics[0].level]).toEqual([1, 'error']);
  });

  test.each([
    ['API Success Rate', 'api-success-rate'],
    [' p95 / checkout_v2! ', 'p95-checkout-v2'],
    ['Cafe\u0301 支付', 'café-支付'],
  ])('the id of %j', (name, id) => {
    expect(slosOf({ name })[0].id).toBe(id);
  });
});

describe('paths', () => {
  const spec = (name) => specText({ name });
  const cwd = tempFolder({
    'slo-specs/b.yml': spec('b'),
    'slo-specs/a.YAML': spec('a'),
    'slo-specs/team/c.json': JSON.stringify(parseYaml(spec('c'))),
    'slo-specs/blank.yaml': '# later\n',
    'slo-specs/README.md': 'not: [yaml',
    'slo-specs/slo.config.yaml': 'defaults: {}',
    'slo-specs/.git/d.yaml': spec('d'),
    'slo-specs/node_modules/e.yaml': spec('e'),
    'odd [1].txt': spec('odd'),
    'empty/notes.txt': '',
  });
  symlinkSync('..', join(cwd, 'slo-specs/team/loop'));
  symlinkSync('slo-specs/b.yml', join(cwd, 'link.yaml'));
  symlinkSync('nowhere.yaml', join(cwd, 'dangling.yaml'));
  const load = (paths) =>
    loadSpecs(paths, { cwd, readStdin: async () => Buffer.from(spec('piped')) });

  test.each([
    [[], ['a', 'b', 'c']],
    [['slo-specs/**/*.{yml,json}'], ['b', 'c']],
    [['slo-*'], ['a', 'b', 'c']],
    [[join(cwd, 'slo-specs/*.yml')], ['b']],
    [
      ['odd [1].txt', '-'],
      ['odd', 'piped'],
    ],
    [
      ['link.yaml', 'slo-specs', './slo-specs/b.yml'],
      ['b', 'a', 'c'],
    ],
  ])('%j', async (paths, ids) => {
    const { slos, diagnostics } = await load(paths);
    expect([slos.map(({ id }) => id), diagnostics]).toEqual([ids, []]);
  });

  test.each([
    [['empty'], /no specs found in empty: no \.yaml/],
    [['slo-specs', 'missing'], /no specs found in missing: no such file or folder/],
    [['*.yamel'], /no specs found in \*\.yamel/],
    [['slo-specs/blank.yaml'], /^no specs found in slo-specs\/blank\.yaml$/],
    [['dangling.*'], /dangling/],
    [['link.yaml/inside'], /link\.yaml\/inside/],
  ])('%j gives one error', async (paths, expected) => {
    const { diagnostics } = await load(paths);
    expect(diagnostics).toMatchObject([
      { level: 'error', message: expect.stringMatching(expected) },
    ]);
  });
});

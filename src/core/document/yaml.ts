import { Composer, CST, Lexer, LineCounter, Parser, type YAMLError } from 'yaml';
import type { Diagnostic } from '../model/diagnostic';
import { LIMITS } from './limits';
import { locate, Place } from './place';
import { decode, type SourceFile } from './source';
import { enforceLimits, NO_BREAK_SPACE_FIX, OverLimit, type Tree, TreeBuilder } from './tree';

const USUAL_FIX = 'Check the indentation, quotes and brackets up to here.';

const SYNTAX_FIXES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'Indent with spaces.',
  BAD_DQ_ESCAPE: 'Use single quotes around a value that holds a backslash.',
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation, and put quotes around a value that holds ": ".',
  BAD_SCALAR_START: 'Put quotes around the value.',
  TAG_RESOLVE_FAILED: 'Put quotes around a value that starts with !.',
};

/** Common mistakes that the parser's message does not name, by the whole line of the error. */
const FIXES_BY_LINE: readonly [RegExp, fix: string][] = [
  [/^ *\{\{/, 'Render a template first, as in: helm template CHART | slo validate -'],
  [/^```/, 'Remove the Markdown fence around the YAML.'],
  [/^ *\u00a0|:\u00a0/, NO_BREAK_SPACE_FIX],
  [/^(<{7}|={7}|>{7})/, 'Resolve the merge conflict.'],
  [/^ *[\w-]+:[^\s]/, 'Put a space after the colon.'],
];

/** The same, by the text just before the error. */
const FIXES_BY_PREFIX: readonly [RegExp, fix: string][] = [
  [/: >[= ]*\S$/, 'Put quotes around a comparison: ">= 1".'],
  [/[[{].*\$\{$/, 'Inside { } or [ ], put single quotes around ${NAME}.'],
  [/[[{].*\w[[{]$/, 'Inside { } or [ ], put single quotes around a selector or a query.'],
];

/** A file's documents that are well formed and not empty. They report to its `diagnostics`. */
export interface ReadFile extends SourceFile {
  readonly documents: readonly Place[];
  readonly diagnostics: Diagnostic[];
}

export function readDocuments(source: SourceFile): ReadFile {
  const { name: file, namespace } = source;
  const decoded = decode(source.content);
  if ('problem' in decoded) {
    const location = { file, line: 1, column: 1 };
    const refusal = { level: 'error', code: 'unreadable_file', location } as const;
    return { ...source, documents: [], diagnostics: [{ ...refusal, ...decoded.problem }] };
  }
  const whole = { file, namespace, text: decoded.value, lines: new LineCounter() };
  const builder = new TreeBuilder();
  let [trees, problems] = [[] as Tree[], builder.problems];
  try {
    trees = compose(tokenize(whole.text, whole.lines), whole.text, builder);
  } catch (error) {
    if (!(error instanceof OverLimit)) throw error;
    problems = [error.problem];
  }
  const diagnostics = problems
    .slice(0, LIMITS.problems + 1)
    .map(({ at, ...problem }): Diagnostic => ({
      level: 'error',
      ...problem,
      ...locate(whole, at),
    }));
  const documents = trees.map((tree) => new Place({ ...whole, tree }, diagnostics, tree.value));
  return { ...source, documents, diagnostics };
}

/** Checks the limits on the way, before memory or the stack of the recursive stages can run out. */
function tokenize(text: string, lines: LineCounter): CST.Token[] {
  const parser = new Parser(lines.addNewLine);
  const parsed: CST.Token[] = [];
  let tokens = 0;
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    parsed.push(...parser.next(lexeme));
    if (lexeme !== CST.SCALAR && lexeme.trim() !== '') tokens++;
    // The stack also holds the document, and the scalar that is being read.
    const amounts = { tokens, lines: lines.lineStarts.length, nesting: parser.stack.length - 2 };
    enforceLimits(amounts, { start: parser.offset - lexeme.length, end: parser.offset });
  }
  return [...parsed, ...parser.end()];
}

function compose(tokens: CST.Token[], text: string, builder: TreeBuilder): Tree[] {
  const { problems } = builder;
  const trees: Tree[] = [];
  // The library looks for repeated keys in quadratic time, so the builder does it instead. The
  // failsafe schema keeps every scalar but null as text.
  const composer = new Composer({
    uniqueKeys: false,
    schema: 'failsafe',
    customTags: ['null'],
    resolveKnownTags: false,
  });
  for (const { errors, warnings, contents } of composer.compose(tokens)) {
    // Later errors follow from the first. An unknown tag is an error too: in `good_when: != 0`,
    // YAML takes `!=` for a tag, and the value would be 0.
    const error = errors[0] ?? warnings.find(isUnknownTag);
    if (error !== undefined) {
      const at = { start: error.pos[0], end: error.pos[1] };
      builder.refuse(at, 'yaml_syntax', `not valid YAML: ${error.message}`, fixOf(error, text));
    }
    if (error !== undefined || contents === null) continue;

    const before = problems.length;
    const tree = builder.documentOf(contents);
    if (problems.length === before && tree.value !== null) trees.push(tree);
  }
  return trees;
}

function isUnknownTag({ code, message }: YAMLError): boolean {
  return code === 'TAG_RESOLVE_FAILED' && !/yaml\.org,2002:(int|float|bool)$/.test(message);
}

function fixOf({ code, pos: [offset] }: YAMLError, text: string): string {
  const before = text.slice(Math.max(0, offset - 200), offset).replace(/^.*\n/s, '');
  const [after = ''] = text.slice(offset, offset + 200).split('\n');
  const mistake =
    FIXES_BY_LINE.find(([pattern]) => pattern.test(before + after)) ??
    FIXES_BY_PREFIX.find(([pattern]) => pattern.test(before + after.charAt(0)));
  return mistake?.[1] ?? SYNTAX_FIXES[code] ?? USUAL_FIX;
}

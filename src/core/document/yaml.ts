import { Composer, CST, Lexer, type LineCounter, Parser, type YAMLError } from 'yaml';
import { exceededLimit, LIMITS } from './limits';
import { buildTree, sizeOf, type Tree, type TreeProblem } from './tree';

const SYNTAX_FIXES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'Indent with spaces.',
  BAD_DQ_ESCAPE: 'Use single quotes around a value that holds a backslash.',
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation, and put quotes around a value that holds ": ".',
  BAD_SCALAR_START: 'Put quotes around the value.',
  TAG_RESOLVE_FAILED: 'Put quotes around a value that starts with !.',
};

/** Common mistakes that the parser's message does not name, by the text just before the error. */
const FIXES_BY_PREFIX: readonly [RegExp, fix: string][] = [
  [/: >[= ]*\S$/, 'Put quotes around a comparison: ">= 1".'],
  [/[[{].*\w[[{]$/, 'Inside { } or [ ], put single quotes around a selector or a query.'],
];

/** The same, by the whole line of the error. */
const FIXES_BY_LINE: readonly [RegExp, fix: string][] = [
  [/^ *\{\{/, 'Render a template first, as in: helm template CHART | slo validate -'],
  [/^```/, 'Remove the Markdown fence around the YAML.'],
  [/^ *\u00a0|:\u00a0/, 'This line has a no-break space. Replace it with a plain one.'],
  [/^(<{7}|={7}|>{7})/, 'Resolve the merge conflict.'],
  [/^ *[\w-]+:[^\s]/, 'Put a space after the colon.'],
];

/** The documents of a YAML stream that are well formed and not empty, and what is wrong with the rest. */
export function parseYaml(
  text: string,
  lines: LineCounter,
): { trees: Tree[]; problems: TreeProblem[] } {
  lines.addNewLine(0);
  const tokens = excessOfTokens(text) ?? tokenize(text, lines);
  if (!Array.isArray(tokens)) return { trees: [], problems: [tokens] };

  const trees: Tree[] = [];
  const problems: TreeProblem[] = [];
  let size = sizeOf([]);
  // The library looks for repeated keys in quadratic time, so `buildTree` does it instead. The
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
    if (error !== undefined) problems.push(syntaxProblem(error, text));
    if (error !== undefined || contents === null) continue;

    const { tree, problems: found } = buildTree(contents);
    const overLimit = found.find(({ code }) => code === 'limit_exceeded');
    if (overLimit !== undefined) return { trees: [], problems: [overLimit] };
    size = sizeOf([size, tree.size]);
    const excess = exceededLimit({ values: size.values, characters: size.characters });
    if (excess) return { trees: [], problems: [{ ...excess, start: tree.start, end: tree.end }] };
    for (const problem of found) problems.push(problem);
    if (found.length === 0 && (tree.kind !== 'scalar' || !tree.isNull)) trees.push(tree);
  }
  return { trees, problems };
}

function isUnknownTag({ code, message }: YAMLError): boolean {
  return code === 'TAG_RESOLVE_FAILED' && !/yaml\.org,2002:(int|float|bool)$/.test(message);
}

/** Counting tokens keeps none of them, so it is far cheaper than parsing. */
function excessOfTokens(text: string): TreeProblem | undefined {
  if (text.length <= Math.min(LIMITS.tokens, LIMITS.lines)) return undefined;
  let [tokens, lines] = [0, 0];
  for (const lexeme of new Lexer().lex(text)) {
    if (lexeme === '\n') lines++;
    else if (lexeme !== CST.SCALAR && lexeme.trim() !== '') tokens++;
    if (tokens > LIMITS.tokens || lines > LIMITS.lines) break;
  }
  const excess = exceededLimit({ tokens, lines });
  return excess && { ...excess, start: 0, end: 0 };
}

/** Stops at the nesting limit, before the recursive stages can run out of stack. */
function tokenize(text: string, lines: LineCounter): CST.Token[] | TreeProblem {
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) tokens.push(token);
    // The stack also holds the document, and the scalar that is being read.
    const excess = exceededLimit({ nesting: parser.stack.length - 2 });
    if (excess) return { ...excess, start: parser.offset - lexeme.length, end: parser.offset };
  }
  return [...tokens, ...parser.end()];
}

function syntaxProblem({ code, message, pos }: YAMLError, text: string): TreeProblem {
  return {
    code: 'yaml_syntax',
    message: `not valid YAML: ${message}`,
    fix:
      fixAt(text, pos[0]) ??
      SYNTAX_FIXES[code] ??
      'Check the indentation, quotes and brackets up to here.',
    start: pos[0],
    end: pos[1],
  };
}

function fixAt(text: string, offset: number): string | undefined {
  const before =
    text
      .slice(Math.max(0, offset - 200), offset)
      .split('\n')
      .at(-1) ?? '';
  const [after = ''] = text.slice(offset, offset + 200).split('\n');
  const mistake =
    FIXES_BY_LINE.find(([pattern]) => pattern.test(before + after)) ??
    FIXES_BY_PREFIX.find(([pattern]) => pattern.test(before + after.charAt(0)));
  return mistake?.[1];
}

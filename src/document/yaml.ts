import { Composer, type CST, Lexer, type LineCounter, Parser, type YAMLError } from 'yaml';
import { LIMITS } from './limits';
import { buildTree, limitProblem, type Tree, type TreeProblem } from './tree';

const SYNTAX_FIXES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'Indent with spaces.',
  BAD_DQ_ESCAPE: 'Use single quotes around a value that holds a backslash.',
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation, and put quotes around a value that holds ": ".',
  BAD_SCALAR_START: 'Put quotes around the value.',
  TAG_RESOLVE_FAILED: 'Put quotes around a value that starts with !.',
};

/** Slips that the parser's own message does not name, by what the text before the error ends in. */
const SLIPS: readonly [RegExp, fix: string][] = [
  [/: >[= ]*\S$/, 'Put quotes around a comparison: ">= 1".'],
  [/[[{].*\w[[{]$/, 'Inside { } or [ ], put single quotes around a selector or a query.'],
];

/** The same, by what the line of the error holds. */
const PASTED: readonly [RegExp, fix: string][] = [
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
  const tokens = tokenize(text, lines);
  if (!Array.isArray(tokens)) return { trees: [], problems: [tokens] };

  const trees: Tree[] = [];
  const problems: TreeProblem[] = [];
  let values = 0;
  // The tree finds repeated keys in linear time, and every scalar but null is text.
  const composer = new Composer({
    uniqueKeys: false,
    schema: 'failsafe',
    customTags: ['null'],
    resolveKnownTags: false,
  });
  for (const { errors, warnings, contents } of composer.compose(tokens)) {
    // An unknown tag is an error, or `good_when: != 0` would be read as 0. Later errors only echo the first.
    const error = errors[0] ?? warnings.find(isUnknownTag);
    if (error !== undefined) problems.push(syntaxProblem(error, text));
    if (error !== undefined || contents === null) continue;

    const { tree, problems: found } = buildTree(contents);
    const overLimit = found.find(({ code }) => code === 'limit_exceeded');
    values += tree.size;
    if (overLimit !== undefined || values > LIMITS.values) {
      return { trees: [], problems: [overLimit ?? limitProblem('values', tree)] };
    }
    for (const problem of found) problems.push(problem);
    if (found.length === 0 && (tree.kind !== 'scalar' || !tree.isNull)) trees.push(tree);
  }
  return { trees, problems };
}

function isUnknownTag({ code, message }: YAMLError): boolean {
  return code === 'TAG_RESOLVE_FAILED' && !/yaml\.org,2002:(int|float|bool)$/.test(message);
}

/** Stops at the nesting limit, before the recursive stages can run out of stack. */
function tokenize(text: string, lines: LineCounter): CST.Token[] | TreeProblem {
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) tokens.push(token);
    if (parser.stack.length > LIMITS.nesting + 2) {
      return limitProblem('nesting', { start: parser.offset - lexeme.length, end: parser.offset });
    }
  }
  return [...tokens, ...parser.end()];
}

function syntaxProblem({ code, message, pos }: YAMLError, text: string): TreeProblem {
  return {
    code: 'yaml_syntax',
    message: `not valid YAML: ${message}`,
    fix:
      slipAt(text, pos[0]) ??
      SYNTAX_FIXES[code] ??
      'Check the indentation, quotes and brackets up to here.',
    start: pos[0],
    end: pos[1],
  };
}

function slipAt(text: string, offset: number): string | undefined {
  const before =
    text
      .slice(Math.max(0, offset - 200), offset)
      .split('\n')
      .at(-1) ?? '';
  const [after = ''] = text.slice(offset, offset + 200).split('\n');
  const slip =
    PASTED.find(([pattern]) => pattern.test(before + after)) ??
    SLIPS.find(([pattern]) => pattern.test(before + after.charAt(0)));
  return slip?.[1];
}

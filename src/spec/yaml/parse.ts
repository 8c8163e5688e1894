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

/** What the line reads up to the error, when it is a slip that specs invite. */
const SLIPS: readonly [RegExp, fix: string][] = [
  [/: >[= ]*\S$/, 'Put quotes around a comparison: ">= 1".'],
  [/[[{].*\w[[{]$/, 'Inside { } or [ ], put single quotes around a selector or a query.'],
  [/\u00a0/, 'Replace the no-break spaces on this line with plain ones.'],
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
  // The tree finds repeated keys in linear time, and the core schema leaves dates as text.
  const composer = new Composer({ uniqueKeys: false, schema: 'core', resolveKnownTags: false });
  for (const { errors, warnings, contents } of composer.compose(tokens)) {
    // An unknown tag is an error, or `good_when: != 0` would be read as 0. Later errors only echo the first.
    const error = errors[0] ?? warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
    if (error !== undefined) problems.push(syntaxProblem(error, text));
    if (error !== undefined || contents === null) continue;

    const { tree, problems: found } = buildTree(contents);
    const overLimit = found.find(({ code }) => code === 'limit_exceeded');
    values += tree.size;
    if (overLimit !== undefined || values > LIMITS.values) {
      return { trees: [], problems: [overLimit ?? limitProblem('values', tree)] };
    }
    for (const problem of found) problems.push(problem);
    if (found.length === 0 && (tree.kind !== 'scalar' || tree.value !== null)) trees.push(tree);
  }
  return { trees, problems };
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
  const line =
    text
      .slice(Math.max(0, pos[0] - 80), pos[0])
      .split('\n')
      .at(-1) + text.charAt(pos[0]);
  const slip = SLIPS.find(([pattern]) => pattern.test(line))?.[1];
  return {
    code: 'yaml_syntax',
    message: `not valid YAML: ${message}`,
    fix: slip ?? SYNTAX_FIXES[code] ?? 'Check the indentation, quotes and brackets up to here.',
    start: pos[0],
    end: pos[1],
  };
}

import type { SyntaxNode } from '@lezer/common';
import { parser } from '@prometheus-io/lezer-promql';
import { cachedEntryOf } from '../model/collections';
import type { Parsed, ParseProblem } from '../model/diagnostic';
import type { Matcher } from '../model/indicator';
import { descendants, type Expression } from './expression';
import { hasWindow, maskWindow } from './window';

const MAX_LENGTH = 100_000;
const MAX_DEPTH = 200;

const trees = new Map<string, Parsed<Expression>>();

/** The syntax tree of PromQL. Its types and regexes are not checked. */
export function readSyntax(text: string): Parsed<Expression> {
  if (text.length > MAX_LENGTH) {
    return { problem: { message: 'the query is longer than 100,000 characters', offset: 0 } };
  }
  return cachedEntryOf(trees, text, () => readWithGrammar(text));
}

/** For a query that has been checked already. Undefined for text that is not PromQL. */
export function expressionOf(text: string): Expression | undefined {
  const parsed = readSyntax(text);
  return 'value' in parsed ? parsed.value : undefined;
}

/** Every node of such a query, outermost first. */
export function nodesIn(text: string): Expression[] {
  return descendants(expressionOf(text));
}

/** Ends the walk over the tree. It never leaves this file. */
class SyntaxFault extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

/** Reads PromQL with the Prometheus project's grammar, which knows nothing of types or regexes. */
function readWithGrammar(text: string): Parsed<Expression> {
  const tree = parser.parse(maskWindow(text));
  for (const cursor = tree.cursor(); cursor.next();) {
    if (cursor.type.isError) return { problem: syntaxProblem(text, cursor.from) };
  }
  const root = tree.topNode.getChild('Expr');
  try {
    return root ? { value: convert(root, text, 0) } : { problem: syntaxProblem(text, 0) };
  } catch (error) {
    if (!(error instanceof SyntaxFault)) throw error;
    return { problem: { message: error.message, offset: error.offset } };
  }
}

function syntaxProblem(text: string, at: number): ParseProblem {
  const rest = text.slice(at).trimStart();
  const offset = text.length - rest.length;
  if (text.trim() === '') return { message: 'the query is empty', offset: 0 };
  if (rest === '') {
    return { message: 'the query ends too early; is a bracket or a quote not closed?', offset };
  }
  const before = text.slice(Math.max(0, offset - 100), offset);
  const [called] = /[a-zA-Z_]\w*(?=\s*$)/.exec(before) ?? [];
  if (called !== undefined && rest.startsWith('(')) {
    const message = `${called} is not a PromQL function`;
    return { message, offset: text.lastIndexOf(called, offset) };
  }
  if (/(?<![=<>])[=!][=~]?\s*$/.test(before) && /^[\w/]/.test(rest)) {
    return { message: 'a label value needs quotes, as in {job="api"}', offset };
  }
  const [token] = /^(\{\{[^}]{0,30}\}\}|\w{1,30}|.)/su.exec(rest) ?? [rest];
  return { message: `unexpected ${token} in PromQL`, offset };
}

function convert(node: SyntaxNode, text: string, depth: number): Expression {
  const { from } = node;
  if (depth > MAX_DEPTH) throw new SyntaxFault(`the query nests deeper than ${MAX_DEPTH}`, from);
  const children = (node.getChild('FunctionCallBody') ?? node).getChildren('Expr');
  const operands = children.map((child) => convert(child, text, depth + 1));
  const textOf = (part?: SyntaxNode | null): string => (part ? text.slice(part.from, part.to) : '');
  const base = { name: '', operands, text: textOf(node), from };

  switch (node.name) {
    case 'ParenExpr':
      return operands[0] ?? { ...base, kind: 'shifted' };
    case 'VectorSelector':
      return { ...base, kind: 'selector', matchers: matchersOf(node, text) };
    case 'MatrixSelector':
    case 'SubqueryExpr': {
      const windowed = hasWindow(textOf(node.getChild('DurationExpr')));
      return { ...base, kind: 'range', subquery: node.name === 'SubqueryExpr', windowed };
    }
    case 'FunctionCall':
      return { ...base, kind: 'call', name: textOf(node.firstChild) };
    case 'AggregateExpr': {
      const name = textOf(node.firstChild).toLowerCase();
      return { ...base, kind: 'aggregate', name, by: keptLabels(node, text) };
    }
    case 'BinaryExpr': {
      const name = textOf(childrenOf(node)[1]).toLowerCase();
      const modifiers = ['BoolModifier', 'MatchingModifierClause', 'FillModifier']
        .map((part) => textOf(node.getChild(part)).replace(/\s/g, '').toLowerCase())
        .join('');
      return { ...base, kind: 'binary', name, modifiers };
    }
    case 'NumberDurationLiteral':
      return { ...base, kind: 'number', value: Number(textOf(node)) };
    case 'StringLiteral':
      stringOf(node, text);
      return { ...base, kind: 'string' };
    default:
      return { ...base, kind: node.name === 'UnaryExpr' ? 'unary' : 'shifted' };
  }
}

function nameOf(node: SyntaxNode, text: string): string {
  return node.name === 'QuotedLabelName' ? stringOf(node, text) : text.slice(node.from, node.to);
}

function childrenOf(node: SyntaxNode | null | undefined): SyntaxNode[] {
  const children: SyntaxNode[] = [];
  for (let child = node?.firstChild; child; child = child.nextSibling) {
    if (child.name !== 'LineComment') children.push(child);
  }
  return children;
}

function keptLabels(aggregate: SyntaxNode, text: string): string[] | undefined {
  const modifier = aggregate.getChild('AggregateModifier');
  if (modifier?.getChild('Without')) return undefined;
  return childrenOf(modifier?.getChild('GroupingLabels')).map((label) => nameOf(label, text));
}

/** However the metric is named, it becomes a matcher on `__name__`. */
function matchersOf(selector: SyntaxNode, text: string): Matcher[] {
  const metric = selector.getChild('Identifier');
  const parts = [...(metric ? [metric] : []), ...childrenOf(selector.getChild('LabelMatchers'))];
  return parts.map((part) => {
    const [label, op, value] = childrenOf(part);
    if (!label || !op || !value) return { label: '__name__', op: '=', value: nameOf(part, text) };
    return {
      label: nameOf(label, text),
      op: text.slice(op.from, op.to) as Matcher['op'],
      value: stringOf(value, text),
    };
  });
}

const CLOSED = /^(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')$/s;
const PIECE = /\\(?:x[\da-fA-F]{2}|[0-7]{3}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)|[^\\]+/gsu;
const CONTROLS = new Map(Object.entries({ a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 }));

/** The text of a PromQL string, whose escapes are Go's. */
function stringOf({ from: offset, to }: SyntaxNode, text: string): string {
  const [quote, body] = [text.charAt(offset), text.slice(offset + 1, to - 1)];
  if (quote === '`') return body;
  if (!CLOSED.test(text.slice(offset, to))) {
    throw new SyntaxFault(`the closing ${quote} of this string is missing`, offset);
  }
  // `\xc3\xa9` is two bytes of one character, so the pieces are joined as bytes.
  const pieces = Array.from(body.matchAll(PIECE), ([piece]) => {
    const bytes = piece.startsWith('\\') ? escapedBytes(piece, quote) : Buffer.from(piece);
    if (bytes) return bytes;
    const message = `${piece} is no escape in a PromQL string; write \\${piece} or use backticks`;
    throw new SyntaxFault(message, offset);
  });
  return Buffer.concat(pieces).toString();
}

function escapedBytes(escape: string, quote: string): Buffer | undefined {
  const mark = escape.charAt(1);
  if (mark === '\\' || mark === quote) return Buffer.from(mark);
  const isOctal = /^.\d{3}$/.test(escape);
  const code =
    CONTROLS.get(mark) ?? (isOctal ? parseInt(escape.slice(1), 8) : parseInt(escape.slice(2), 16));
  if (!/^[uU]$/.test(mark)) return code <= 0xff ? Buffer.of(code) : undefined;
  const isCharacter = code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
  return isCharacter ? Buffer.from(String.fromCodePoint(code)) : undefined;
}

import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type YAMLMap } from 'yaml';
import { LIMITS } from './limits';
import type { Range } from './source';

/** A YAML value with its aliases and merge keys resolved. Every part knows where it is written. */
export type Tree = Range &
  (
    | { readonly kind: 'scalar'; readonly isNull: boolean; readonly written: string }
    | { readonly kind: 'list'; readonly items: readonly Tree[] }
    | { readonly kind: 'mapping'; readonly entries: ReadonlyMap<string, Entry> }
  ) & {
    /** How many values it expands to, and how deep they go. */
    readonly size: number;
    readonly depth: number;
  };

export interface Entry {
  readonly key: Range;
  readonly value: Tree;
}

export interface TreeProblem extends Range {
  readonly code: string;
  readonly message: string;
  readonly fix: string;
}

interface Walk {
  readonly anchors: Map<string, Tree>;
  readonly problems: TreeProblem[];
}

export function buildTree(root: ParsedNode): { tree: Tree; problems: TreeProblem[] } {
  const walk: Walk = { anchors: new Map(), problems: [] };
  return { tree: treeOf(root, rangeOf(root), walk), problems: walk.problems };
}

/** The plain value. Numbers and booleans stay text, so that a version `1.10` is not `1.1`. */
export function valueOf(tree: Tree): unknown {
  if (tree.kind === 'list') return tree.items.map(valueOf);
  if (tree.kind === 'scalar') return tree.isNull ? null : tree.written;
  const entries: [string, unknown][] = [];
  tree.entries.forEach(({ value }, key) => entries.push([key, valueOf(value)]));
  return Object.fromEntries(entries);
}

function rangeOf({ range }: ParsedNode): Range {
  return { start: range[0], end: range[1] };
}

function scalar(range: Range, isNull = true, written = ''): Tree {
  return { kind: 'scalar', isNull, written, start: range.start, end: range.end, size: 1, depth: 0 };
}

function treeOf(node: ParsedNode | null, fallback: Range, walk: Walk): Tree {
  if (node === null) return scalar(fallback);
  const range = rangeOf(node);
  if (isAlias(node)) return aliased(node.source, range, walk);
  const tree = isScalar(node)
    ? scalar(range, node.value === null, node.source)
    : withinLimits(collectionOf(node, range, walk), walk);
  if (node.anchor !== undefined) walk.anchors.set(node.anchor, tree);
  return tree;
}

/** An anchor is known only once its value is complete, so no value can contain itself. */
function aliased(name: string, range: Range, walk: Walk): Tree {
  const tree = walk.anchors.get(name);
  if (tree !== undefined) return tree;
  walk.problems.push({
    ...range,
    code: 'unknown_alias',
    message: `*${name} refers to no anchor that ends before it`,
    fix: `Define &${name} earlier in this document, or quote the value if it is text.`,
  });
  return scalar(range);
}

function collectionOf(node: ParsedNode, range: Range, walk: Walk): Tree {
  if (isMap(node)) {
    const entries = entriesOf(node, walk);
    const values = Array.from(entries.values(), (entry) => entry.value);
    return { kind: 'mapping', entries, ...range, ...measured(values) };
  }
  const items = isSeq(node) ? node.items.map((item) => treeOf(item, range, walk)) : [];
  return { kind: 'list', items, ...range, ...measured(items) };
}

function measured(children: readonly Tree[]): { size: number; depth: number } {
  let [size, depth] = [1, 1];
  for (const child of children) {
    size += child.size;
    depth = Math.max(depth, child.depth + 1);
  }
  return { size, depth };
}

function withinLimits(tree: Tree, walk: Walk): Tree {
  if (tree.size <= LIMITS.values && tree.depth <= LIMITS.nesting) return tree;
  walk.problems.push(limitProblem(tree.size > LIMITS.values ? 'values' : 'nesting', tree));
  return scalar(tree);
}

export function limitProblem(limit: 'values' | 'nesting', { start, end }: Range): TreeProblem {
  const [message, fix] =
    limit === 'values'
      ? [`the file expands to more than ${LIMITS.values} values`, 'Use fewer nested aliases.']
      : [`values are nested more than ${LIMITS.nesting} levels deep`, 'Flatten the file.'];
  return { code: 'limit_exceeded', message, fix, start, end };
}

function entriesOf(map: YAMLMap.Parsed, walk: Walk): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  const merged: Tree[] = [];
  for (const pair of map.items) {
    const keyTree = treeOf(pair.key, rangeOf(map), walk);
    const key = { start: keyTree.start, end: keyTree.end };
    const value = treeOf(pair.value, key, walk);
    if (keyTree.kind !== 'scalar') {
      const message = 'a key must be text, but here it is a list or a mapping';
      const fix = 'Put quotes around a value that starts with {{ or [.';
      walk.problems.push({ ...key, code: 'yaml_syntax', message, fix });
    } else if (keyTree.written === '<<') {
      merged.push(value);
    } else if (entries.has(keyTree.written)) {
      const message = `the key "${keyTree.written}" appears twice`;
      const fix = 'Remove one, or put a line with --- between two specs.';
      walk.problems.push({ ...key, code: 'duplicate_key', message, fix });
    } else {
      entries.set(keyTree.written, { key, value });
    }
  }
  for (const tree of merged) mergeInto(entries, tree, walk);
  return entries;
}

/** A mapping's own keys win over merged ones, and an earlier merge over a later one. */
function mergeInto(entries: Map<string, Entry>, merged: Tree, walk: Walk): void {
  for (const tree of merged.kind === 'list' ? new Set(merged.items) : [merged]) {
    if (tree.kind === 'mapping') {
      for (const [name, entry] of tree.entries) if (!entries.has(name)) entries.set(name, entry);
    } else if (walk.problems.length === 0) {
      const [message, fix] = ['<< can only merge mappings', 'Write <<: *name.'];
      walk.problems.push({ start: tree.start, end: tree.end, code: 'yaml_syntax', message, fix });
    }
  }
}

import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type YAMLMap } from 'yaml';
import { type Amounts, exceededLimit } from './limits';
import type { Range } from './source';

/** A YAML value with its aliases and merge keys resolved. Every part knows where it is written. */
export type Tree = Range &
  (
    | { readonly kind: 'scalar'; readonly isNull: boolean; readonly written: string }
    | { readonly kind: 'list'; readonly items: readonly Tree[] }
    | { readonly kind: 'mapping'; readonly entries: ReadonlyMap<string, Entry> }
  ) & {
    readonly size: Size;
  };

/** What a value comes to once its aliases are expanded. */
export type Size = Readonly<Record<'values' | 'characters' | 'nesting', number>>;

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
  /** The entries of all mappings so far. Merge keys copy them, so they cost more than their text. */
  values: number;
  isOverLimit: boolean;
}

export function buildTree(root: ParsedNode): { tree: Tree; problems: TreeProblem[] } {
  const walk: Walk = { anchors: new Map(), problems: [], values: 0, isOverLimit: false };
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
  const size = { values: 1, characters: written.length, nesting: 0 };
  return { kind: 'scalar', isNull, written, start: range.start, end: range.end, size };
}

function treeOf(node: ParsedNode | null, fallback: Range, walk: Walk): Tree {
  if (node === null) return scalar(fallback);
  const range = rangeOf(node);
  if (isAlias(node)) return aliased(node.source, range, walk);
  const tree = isScalar(node)
    ? scalar(range, node.value === null, node.source)
    : collectionOf(node, range, walk);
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
  // The file is refused already, and merging large mappings again and again would take long.
  if (walk.isOverLimit) return scalar(range);
  if (isMap(node)) {
    const entries = entriesOf(node, walk);
    const sizes = Array.from(entries, ([key, { value }]) => {
      return { ...value.size, characters: key.length + value.size.characters };
    });
    const size = sizeOf(sizes);
    walk.values += entries.size;
    const tree = { kind: 'mapping', entries, size, ...range } as const;
    return withinLimits(tree, { keys: entries.size }, walk);
  }
  const items = isSeq(node) ? node.items.map((item) => treeOf(item, range, walk)) : [];
  const size = sizeOf(items.map((item) => item.size));
  return withinLimits({ kind: 'list', items, size, ...range }, { items: items.length }, walk);
}

/** The size of a collection with these members. */
export function sizeOf(members: readonly Size[]): Size {
  const size = { values: 1, characters: 0, nesting: 1 };
  for (const { values, characters, nesting } of members) {
    size.values += values;
    size.characters += characters;
    size.nesting = Math.max(size.nesting, nesting + 1);
  }
  return size;
}

function withinLimits(tree: Tree, length: Amounts, walk: Walk): Tree {
  const values = Math.max(tree.size.values, walk.values);
  const problem = exceededLimit({ ...length, ...tree.size, values });
  if (problem === undefined) return tree;
  walk.problems.push({ ...problem, start: tree.start, end: tree.end });
  walk.isOverLimit = true;
  return scalar(tree);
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

/** The specs and the config of an earlier commit, as files in a temporary folder. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { UsageError } from '../../core/model/diagnostic';
import type { Host } from '../../core/project/context';

export interface Checkout {
  /** Stands for the working folder. */
  readonly cwd: string;
  /** Whether a path, taken from that folder, lies in the repository. */
  readonly contains: (file: string) => boolean;
}

const SYMBOLIC_LINK = '120000';

/** Only YAML, JSON and links are copied. The repository's own index and files are not touched. */
export async function withCheckout<T>(
  ref: string,
  { cwd, env }: Pick<Host, 'cwd' | 'env'>,
  work: (checkout: Checkout) => Promise<T>,
): Promise<T> {
  const folder = mkdtempSync(path.join(tmpdir(), 'slo-base-'));
  const root = path.join(folder, 'tree');
  const git = (args: readonly string[], input?: string, from = cwd): string => {
    const { status, stdout, stderr, error } = spawnSync('git', args, {
      cwd: from,
      env: { ...env, GIT_INDEX_FILE: path.join(folder, 'index') },
      input,
      encoding: 'utf8',
      maxBuffer: Infinity,
    });
    if (status === 0) return stdout;
    if (error) throw new UsageError(`--base needs git, which could not be run: ${error.message}`);
    const cause = stderr
      .trim()
      .split('\n')[0]
      ?.replace(/^fatal: /, '');
    const advice = 'git has no such commit. In a shallow clone, fetch it first.';
    throw new UsageError(`--base ${ref}: ${cause || advice}`);
  };
  try {
    const [top, prefix = ''] = git(['rev-parse', '--show-toplevel', '--show-prefix']).split('\n');
    const id = git(['rev-parse', '--verify', '--quiet', '--end-of-options', `${ref}^{tree}`]);
    git(['read-tree', id.trim()], undefined, top);
    const names = git(['ls-files', '--stage', '-z'], undefined, top)
      .split('\0')
      .filter((entry) => entry.startsWith(SYMBOLIC_LINK) || /\.(ya?ml|json)$/i.test(entry))
      .map((entry) => `${entry.slice(entry.indexOf('\t') + 1)}\0`);
    git(['checkout-index', `--prefix=${root}/`, '-z', '--stdin'], names.join(''), top);
    const inner = path.join(root, prefix);
    mkdirSync(inner, { recursive: true });
    const contains = (file: string): boolean =>
      `${path.resolve(inner, file)}${path.sep}`.startsWith(root + path.sep);
    return await work({ cwd: inner, contains });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/files';

/** The README and the manual, from the root of the repository. */
export const PAGES = ['.', 'docs', 'docs/guides'].flatMap((folder) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name)),
);

import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../support/files';
import { PAGES } from './pages';

const proseOf = (page) =>
  readFileSync(join(ROOT, page), 'utf8').replace(/^ *```[^]*?^ *```$/gm, '');

function linksIn(page) {
  return [
    ...proseOf(page)
      .replace(/`[^`\n]*`/g, '')
      .matchAll(/\]\(([^)]+)\)/g),
  ]
    .map(([, target]) => target)
    .filter((target) => !/^https?:/.test(target))
    .map((target) => {
      const [path, anchor] = target.split('#');
      return { file: path ? join(dirname(page), path) : page, anchor };
    });
}

/** As GitHub makes them from the headings. */
function anchorsIn(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

const resolves = ({ file, anchor }) =>
  existsSync(join(ROOT, file)) && (anchor === undefined || anchorsIn(file).includes(anchor));

test.each(PAGES)('every link in %s leads to a file and a heading', (page) => {
  expect(linksIn(page).filter((link) => !resolves(link))).toEqual([]);
});

test('the README links to every page of the manual', () => {
  const linked = linksIn('README.md').map(({ file }) => file);
  expect(linked).toEqual(expect.arrayContaining(PAGES.filter((page) => page.startsWith('docs'))));
});

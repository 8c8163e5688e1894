import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The licence and notices of every package that has code in this esbuild output. */
export function licencesOf({ outputs }) {
  const folders = Object.values(outputs)
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []);
  const sections = new Set([...new Set(folders)].map(sectionFor).sort());
  return ['The files in this folder include these packages.', ...sections].join(
    `\n\n${'='.repeat(80)}\n`,
  );
}

function sectionFor(folder) {
  const read = (file) => readFileSync(join(folder, file), 'utf8').trim();
  const { name, version, license } = JSON.parse(read('package.json'));
  const files = readdirSync(folder).sort();
  const texts = files.filter((file) => /^(licen[cs]e|notice|copying)/i.test(file)).map(read);
  // A few packages keep their licence at the end of the README.
  const text =
    texts.join('\n\n') ||
    /^#* *Licen[cs]e\b.*Copyright.*/ims.exec(
      read(files.find((file) => /^readme/i.test(file))),
    )?.[0];
  if (!text) throw new Error(`${name} is bundled, but the text of its licence was not found.`);
  return `${name} ${version} (${license})\n\n${text}`;
}

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The licence and notices of every package that has code in these esbuild outputs. */
export function licencesOf(metafiles) {
  const folders = metafiles
    .flatMap(({ outputs }) => Object.values(outputs))
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []);
  const packages = [...new Set(folders)].map(readPackage);
  const sections = [...new Set(packages.map((one) => sectionFor(one, packages)))].sort();
  return ['The files in this folder include these packages.', ...sections].join(
    `\n\n${'='.repeat(80)}\n`,
  );
}

/** Some packages of the AWS SDK ship no licence file. Others of their scope have the same licence. */
function sectionFor({ name, version, license, text }, packages) {
  const scope = name.split('/')[0];
  const isSibling = (other) => other.name.startsWith(`${scope}/`) && other.license === license;
  text ||= packages.find((other) => isSibling(other) && other.text)?.text;
  if (!text) throw new Error(`${name} is bundled, but the text of its licence was not found.`);
  return `${name} ${version} (${license})\n\n${text}`;
}

function readPackage(folder) {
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
  return { name, version, license, text };
}

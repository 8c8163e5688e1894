import { accept, folderOf, type Place, refuse, within } from './document';
import { readSecretFile } from './files';

/** The value that is written under `key`, or kept in the file under `<key>_file`. */
export function secretOf<Key extends string>(
  fields: { readonly [Name in Key | `${Key}_file`]?: string },
  key: Key,
  place: Place,
): string | undefined {
  const [written, path] = [fields[key], fields[`${key}_file`]];
  if (path === undefined) return written;
  const file = within(place, `${key}_file`);
  if (written !== undefined) refuse(file, { message: `${key} is set too`, fix: 'Keep one.' });
  return accept(file, readSecretFile(path, folderOf(place)));
}

export function requiredSecretOf<Key extends string>(
  fields: { readonly [Name in Key | `${Key}_file`]?: string },
  key: Key,
  place: Place,
): string {
  const problem = { message: `${key} is missing`, fix: `Add ${key} or ${key}_file.` };
  return secretOf(fields, key, place) ?? refuse(place, problem);
}

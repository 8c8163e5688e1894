import { HIDDEN } from '../model/secrets';

const LONGEST_QUOTE = 300;

export function basicToken(username: string, password: string): string {
  return Buffer.from(`${username}:${password}`).toString('base64');
}

/** The secrets that a connection has used, so that none is repeated from a server's reply. */
export class Secrets {
  private readonly known = new Set<string>();

  add(...secrets: readonly (string | undefined)[]): void {
    for (const one of secrets.flatMap((it) => (it ? spellingsOf(it) : []))) this.known.add(one);
  }

  readonly quote = (text: string): string => {
    // Longest first, so that a secret inside another does not leave the rest of it showing.
    const hidden = [...this.known]
      .sort((a, b) => b.length - a.length)
      .reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text);
    const line = hidden.replace(/[\s\p{Cc}]+/gu, ' ').trim();
    if (line.length <= LONGEST_QUOTE) return line;
    // Some servers repeat the whole query before their reason, so the end is kept too.
    return `${line.slice(0, LONGEST_QUOTE / 3)} … ${line.slice((-2 * LONGEST_QUOTE) / 3)}`;
  };
}

function spellingsOf(secret: string): string[] {
  const inJson = JSON.stringify(secret).slice(1, -1);
  const inForm = new URLSearchParams({ _: secret }).toString().slice(2);
  return [secret, inJson, inJson.replaceAll('/', '\\/'), inForm, inForm.replaceAll('+', '%20')];
}

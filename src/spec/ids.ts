/** The id that a name stands for: `API Success Rate` gives `api-success-rate`. */
export function slugOf(name: string): string {
  // Compiling the classes of all Unicode takes a millisecond.
  const word = /^[ -~]*$/.test(name) ? /[a-z\d]+/g : /[\p{L}\p{M}\p{N}]+/gu;
  const words = name.normalize().toLowerCase().match(word);
  return words?.join('-') ?? '';
}

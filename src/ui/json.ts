/** JSON escapes the C0 controls itself; these others can also steer a terminal or a CI runner. */
const LEFT_RAW = /[\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]|(?<=##)\[/g;

export function renderJson(value: unknown): string {
  const text = JSON.stringify(value, null, 2).replace(LEFT_RAW, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
  return `${text}\n`;
}

/** One request to a receiver. `path` is added to the receiver's URL. */
export interface Call {
  readonly method: 'GET' | 'POST' | 'PUT';
  readonly path?: string;
  readonly body?: { readonly type: string; readonly text: string };
}

/**
 * One address of a receiver, which it keeps to itself. Resolves with the body of a successful reply
 * and rejects with a message that holds no secret.
 */
export type Endpoint = (call: Call) => Promise<string>;

export function postJson(value: unknown, path?: string): Call {
  return { method: 'POST', path, body: { type: 'application/json', text: JSON.stringify(value) } };
}

/** Tells one address of a receiver, and resolves with a few words on what it was told. */
export type Delivery = (endpoint: Endpoint) => Promise<string>;

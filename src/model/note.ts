/** Something that a reader of a result should know. Codes are stable; messages are not. */
export interface Note {
  readonly code: string;
  readonly message: string;
}

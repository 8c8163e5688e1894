/** Why a text could not be read. `offset` points into that text. */
export interface ParseProblem {
  readonly message: string;
  readonly fix?: string;
  readonly offset?: number;
}

export type Parsed<T> = { readonly value: T } | { readonly problem: ParseProblem };

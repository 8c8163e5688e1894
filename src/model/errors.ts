export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Why a file operation failed: Node's message without its code, its system call and its path. */
export function causeOf({ message }: Error): string {
  return /^E[A-Z]+: ([^,]+)/.exec(message)?.[1] ?? message;
}

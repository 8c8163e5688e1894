import { addAbortSignal } from 'node:stream';
import { LIMITS } from '../../document/limits';
import type { Io } from '../io';

/** The specs on standard input. It stops just past the size limit, and on Ctrl-C. */
export async function readSpecInput({ stdin, signal }: Io): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of addAbortSignal(signal, stdin) as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > LIMITS.fileBytes) break;
  }
  return Buffer.concat(chunks);
}

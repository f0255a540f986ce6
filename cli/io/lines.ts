import { Failure } from '../usage/failure.js';

const NEWLINE = 0x0a;

/** Splits bytes after each newline, and keeps a last line that has none. Never holds more than `limit`. */
export async function* lines(input: AsyncIterable<Uint8Array>, limit: number): AsyncGenerator<Uint8Array> {
  let line = Buffer.alloc(0);
  let number = 1;
  for await (const chunk of input) {
    for (let start = 0; start < chunk.length;) {
      const newline = chunk.indexOf(NEWLINE, start);
      const end = newline < 0 ? chunk.length : newline + 1;
      if (line.length + end - start > limit) {
        throw new Failure(
          `Line ${number} of stdin is too long: a message to this peer holds at most ${limit} bytes.`,
        );
      }
      line = Buffer.concat([line, chunk.subarray(start, end)]);
      start = end;
      if (newline < 0) break;
      yield line;
      line = Buffer.alloc(0);
      number++;
    }
  }
  if (line.length > 0) yield line;
}

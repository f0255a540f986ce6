import { Failure } from '../usage/failure.js';

const NEWLINE = 0x0a;

const tooLong = (number: number, limit: number): Failure =>
  new Failure(`Line ${number} of stdin is too long: a message to this peer holds at most ${limit} bytes.`);

/**
 * Splits bytes after each newline, and keeps a last line that has none. It never holds more than `maxLength` bytes,
 * which is the length of a line that spells a message of `limit` bytes.
 */
export async function* lines(
  input: AsyncIterable<Uint8Array>,
  limit: number,
  maxLength = limit,
): AsyncGenerator<Buffer> {
  let line = Buffer.alloc(0);
  let number = 1;
  for await (const chunk of input) {
    for (let start = 0; start < chunk.length;) {
      const newline = chunk.indexOf(NEWLINE, start);
      const end = newline < 0 ? chunk.length : newline + 1;
      if (line.length + end - start > maxLength) throw tooLong(number, limit);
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

/** The bytes that each line spells in hex, in either case, with or without white space between them. */
export async function* hexLines(input: AsyncIterable<Uint8Array>, limit: number): AsyncGenerator<Buffer> {
  let number = 0;
  // Each byte may have a space before it, and the line may end in CR LF.
  for await (const line of lines(input, limit, 3 * limit + 2)) {
    number++;
    const groups = line.toString().split(/\s+/);
    if (groups.some((group) => group.length % 2 !== 0 || /[^\da-f]/i.test(group))) {
      throw new Failure(`Line ${number} of stdin is not hex: write each byte as two of 0-9 and a-f.`);
    }
    const message = Buffer.from(groups.join(''), 'hex');
    if (message.length > limit) throw tooLong(number, limit);
    yield message;
  }
}

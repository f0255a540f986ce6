const PIECE = 2 ** 16;
const MARKS = /^\uFEFF+/;

/**
 * Decodes a text file as people save it: UTF-8 or UTF-16, with or without a byte-order mark. Lines
 * end in `\n` afterwards. Bytes that fit neither encoding become U+FFFD, so that the caller can
 * refuse them where they matter and overlook them in a comment.
 */
export function decodeText(input: string | Uint8Array): string {
  const text = typeof input === 'string' ? input : new TextDecoder(encodingOf(input)).decode(input);
  // Files that were joined keep a byte-order mark each.
  return text.replace(/\r\n?/g, '\n').replace(/^\uFEFF+/gm, '');
}

/**
 * The lines of `decodeText`, one at a time, so that a large file is never in memory as text. A line that is longer
 * than `maxLength` may be cut, and then is the last.
 */
export function* linesOf(input: string | Uint8Array, maxLength: number): Generator<string> {
  const decoder = new TextDecoder(typeof input === 'string' ? 'utf-8' : encodingOf(input));
  let rest = '';
  for (let at = 0; at < input.length && rest.length <= maxLength + 1; at += PIECE) {
    const stream = at + PIECE < input.length;
    const piece =
      typeof input === 'string'
        ? input.slice(at, at + PIECE)
        : decoder.decode(input.subarray(at, at + PIECE), { stream });
    // A CR at the end may be the first half of CRLF.
    const lines = (rest + piece).split(stream ? /\r\n|\n|\r(?!$)/ : /\r\n?|\n/);
    rest = lines.pop() ?? '';
    for (const line of lines) yield line.replace(MARKS, '');
  }
  yield rest.replace(MARKS, '');
}

function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';

  // These files are mostly ASCII, which in UTF-16 has a zero on one side of every pair of bytes.
  let zeroBias = 0;
  const length = Math.min(bytes.length, PIECE);
  for (let i = 0; i + 1 < length; i += 2) zeroBias += Number(bytes[i + 1] === 0) - Number(bytes[i] === 0);
  if (Math.abs(zeroBias) <= length / 8) return 'utf-8';
  return zeroBias > 0 ? 'utf-16le' : 'utf-16be';
}

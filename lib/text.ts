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

function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';

  // These files are mostly ASCII, which in UTF-16 has a zero on one side of every pair of bytes.
  let lean = 0;
  for (let i = 0; i + 1 < bytes.length; i += 2) lean += Number(bytes[i + 1] === 0) - Number(bytes[i] === 0);
  if (Math.abs(lean) <= bytes.length / 8) return 'utf-8';
  return lean > 0 ? 'utf-16le' : 'utf-16be';
}

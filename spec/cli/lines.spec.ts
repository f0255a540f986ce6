import { expect } from 'chai';
import { Readable } from 'node:stream';
import { from, lastValueFrom, map, toArray } from 'rxjs';
import { hexLines, lines } from '../../cli/io/lines.js';

const split = (chunks: string[], limit: number) =>
  lastValueFrom(
    from(lines(Readable.from(chunks.map((chunk) => Buffer.from(chunk))), limit)).pipe(map(String), toArray()),
  );

describe('lines', () => {
  it('joins a line across chunks, and keeps empty lines, carriage returns and the unfinished last', async () => {
    expect(await split(['a', 'b', 'c\n\nd\r', '\ne'], 4)).to.deep.equal(['abc\n', '\n', 'd\r\n', 'e']);
  });

  it('counts the newline towards the limit, and names the line that passes it', async () => {
    expect(await split(['abc\nab', 'cd\n'], 4).catch(String)).to.match(/Line 2 .* at most 4 bytes/);
  });
});

describe('hexLines', () => {
  const read = (text: string) =>
    lastValueFrom(from(hexLines(Readable.from([Buffer.from(text)]), 2)).pipe(toArray())).catch(String);

  it('takes either case, spaces between bytes, and an empty line as an empty message', async () => {
    expect(await read('0aFf\n 0a 0b\r\n\n00')).to.eql(
      [[10, 255], [10, 11], [], [0]].map((bytes) => Buffer.from(bytes)),
    );
  });

  it('names a line that is no hex, or that spells too many bytes', async () => {
    for (const line of ['abc', 'a b', '0x0a', 'zz']) {
      expect(await read(`00\n${line}`)).to.match(/Line 2 of stdin is not hex/);
    }
    for (const line of ['000000', '0'.repeat(20)]) {
      expect(await read(line)).to.match(/Line 1 .* at most 2 bytes/);
    }
  });
});

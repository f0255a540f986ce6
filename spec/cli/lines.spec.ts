import { expect } from 'chai';
import { Readable } from 'node:stream';
import { from, lastValueFrom, map, toArray } from 'rxjs';
import { lines } from '../../cli/io/lines.js';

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

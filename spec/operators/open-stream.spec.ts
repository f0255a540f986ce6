import { expect } from 'chai';
import { map, NEVER, pipe, startWith } from 'rxjs';
import { struct, uint16, uint24, vector16 } from '../../lib/codec/writer.js';
import { openStream } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract, outputOf } from '../support/marbles.js';
import { SERVER } from '../support/wire.js';

const piece = (...bytes) => ({ data: struct(bytes), from: SERVER });
const record = (type, ...payload) => [type, uint16(0x0303), vector16(payload)];

describe('openStream', () => {
  it('joins a message from several records, and parts several in one', () => {
    const pieces = [piece(record(22, 11, uint24(2), 7)), piece(record(22, 8, 14, uint24(0)))];
    const payloads = outputOf(openStream({ keys: NEVER }), pieces).map(({ payload }) => payload);
    expect(payloads.map((bytes) => [bytes[0], ...bytes.subarray(12)])).to.deep.equal([[11, 7, 8], [14]]);
  });

  it('keeps records, and then the end, waiting while it is held', () => {
    const stage = ({ signal }) =>
      pipe(
        map((name) => piece(record(24, name.charCodeAt(0)))),
        openStream({
          keys: NEVER,
          held: signal.pipe(
            map((value) => value === 'h'),
            startWith(false),
          ),
        }),
        map(({ payload }) => String.fromCharCode(...payload)),
      );
    expectMarbles(stage, { source: 'a-bc|', signal: '-h----g', output: 'a-----(bc|)', listen: '^---!' });
  });

  keepsOperatorContract(() => openStream({ keys: NEVER }), {
    inputs: [piece(record(24, 1)), piece(record(24, 2))],
    emits: 2,
  });
});

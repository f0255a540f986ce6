import { expect } from 'chai';
import { DtlsError, dtlsServer, fromHex, parsePskList } from '../../index.js';
import { own } from '../support/keys.js';
import { issue } from '../support/pki.js';

const MIB = 2 ** 20;

describe('the size of what a user passes', () => {
  let leaf;
  before(async () => (leaf = await issue()));

  const padded = (text, size) => text.padEnd(size, '\n');
  const server = (options) => () => dtlsServer({ ...own(leaf), ...options });

  for (const option of ['key', 'cert']) {
    it(`is at most 1 MiB for ${option}`, () => {
      expect(server({ [option]: padded(leaf[option], MIB) })).not.to.throw();
      for (const input of [padded(leaf[option], MIB + 1), new Uint8Array(100 * MIB)]) {
        expect(server({ [option]: input })).to.throw(DtlsError, `"${option}" is larger than 1 MiB`);
      }
    });
  }

  it('is at most 16 MiB for all of ca, in at most 50,000 blocks', () => {
    expect(server({ ca: padded(leaf.cert, 2 * MIB) })).not.to.throw();
    expect(server({ ca: Array(17).fill(padded(leaf.cert, MIB)) })).to.throw('"ca" is larger than 16 MiB');
    expect(server({ ca: '-----BEGIN '.repeat(50_001) })).to.throw('"ca" has more than 50000 blocks');
  });

  it('is bounded for a passphrase, a secret and hex', () => {
    expect(server({ passphrase: 'x'.repeat(65_536) })).to.throw(/"passphrase" .*at most 65535/);
    const ticketKeys = [new Uint8Array(65_536)];
    expect(server({ resumption: { ticketKeys } })).to.throw(/ticketKeys" .*at most 65535/);
    expect(() => fromHex('00:'.repeat(MIB))).to.throw(DtlsError, /larger than 1 MiB/);
  });

  it('is bounded for a PSK list, its rows and their parts', () => {
    expect(parsePskList(`${'x'.repeat(65_535)}:${'ab'.repeat(65_535)}`)).to.have.length(1);
    for (const [input, message] of [
      [`a:${'ab'.repeat(65_536)}`, /^Line 1 .*key of more than 65535 bytes/],
      [`${'é'.repeat(32_768)}:abcd`, /^Line 1 .*identity of more than 65535 bytes/],
      [`\n${'a:'.repeat(MIB)}`, /^Line 2 .*longer than an identity and a key can be/],
      ['a:00\n'.repeat(2_000_001), /more than 2000000 rows/],
      [new Uint8Array(256 * MIB + 1), /larger than 256 MiB/],
    ]) {
      expect(() => parsePskList(input)).to.throw(DtlsError, message);
    }
  });
});

import { createCipheriv } from 'node:crypto';
import { expect } from 'chai';
import { NEVER, startWith } from 'rxjs';
import { concatBytes } from '../../../lib/base/bytes.js';
import { nativeCrypto } from '../../../lib/crypto/native/index.js';
import { DTLS } from '../../../lib/messages/dialect.js';
import { OPT_IN_SUITES, SUITES_13 } from '../../../lib/messages/suites.js';
import { Traffic } from '../../../lib/tls13/traffic.js';
import { reconstruct } from '../../../lib/record/unified-protection.js';
import { decodeRecords, openRecords } from '../../../operators/index.js';
import { outputOf } from '../../support/marbles.js';
import { SERVER } from '../../support/wire.js';
import { counting, flipped } from '../crypto/support.js';

const SECRET = counting(32);
const ID = counting(4, 0xa0);

function trafficWith(id = undefined, forgeries = Infinity, suite = SUITES_13[0]) {
  const policy = { crypto: nativeCrypto(), dialect: DTLS, keyLimits: { records: Infinity, forgeries } };
  return new Traffic(policy, suite, id && { ours: id, theirs: id });
}

/** A record made with Node's ciphers alone, in any of the header's forms. */
function foreign({ epoch = 3, sequence, isLong, hasLength, id = [], inner = [7, 23], isCcm8 = false }) {
  const [cipher, authTagLength] = isCcm8 ? ['aes-128-ccm', 8] : ['aes-128-gcm', 16];
  const key = (label, size) => trafficWith().schedule.expand(SECRET, label, undefined, size);
  const number = isLong ? [(sequence >> 8) & 0xff, sequence & 0xff] : [sequence & 0xff];
  const first = 0x20 | (id.length ? 0x10 : 0) | (isLong ? 8 : 0) | (hasLength ? 4 : 0) | (epoch % 4);
  const header = Uint8Array.of(
    first,
    ...id,
    ...number,
    ...(hasLength ? [0, inner.length + authTagLength] : []),
  );
  const nonce = Buffer.from(key('iv', 12));
  nonce.writeUInt32BE((nonce.readUInt32BE(8) ^ sequence) >>> 0, 8);
  const aead = createCipheriv(cipher, key('key', 16), nonce, { authTagLength });
  aead.setAAD(header, { plaintextLength: inner.length });
  const sealed = Buffer.concat([aead.update(Uint8Array.from(inner)), aead.final(), aead.getAuthTag()]);
  const mask = createCipheriv('aes-128-ecb', key('sn', 16), null).update(sealed.subarray(0, 16));
  number.forEach((_, at) => (header[1 + id.length + at] ^= mask[at]));
  return concatBytes(header, sealed);
}

function read(datagrams, { id = undefined, epochs = [3], forgeries = undefined } = {}) {
  const drops = [];
  const onDrop = (reason) => drops.push(reason);
  const keys = NEVER.pipe(
    startWith({ epochs: epochs.map((n) => trafficWith(id, forgeries).readEpoch(n, SECRET)) }),
  );
  const stages = (source) =>
    source.pipe(decodeRecords({ connectionIdLength: id?.length, onDrop }), openRecords({ keys, onDrop }));
  const records = outputOf(
    stages,
    datagrams.map((data) => ({ data, from: SERVER })),
  );
  return { drops, numbers: records.map(({ epoch, sequence }) => `${epoch}.${sequence}`), records };
}

describe('the records of DTLS 1.3 with CCM_8', () => {
  const suite = OPT_IN_SUITES.find(({ name }) => name === 'TLS_AES_128_CCM_8_SHA256');
  const traffic = trafficWith(undefined, Infinity, suite);
  const recordOf = (inner) => foreign({ sequence: 0, isLong: true, hasLength: true, inner, isCcm8: true });

  it('are padded with zeros until the mask has its sample (RFC 9147 §4.2.3)', () => {
    const sealed = traffic.writeEpoch(3, SECRET).seal({ type: 23, payload: Uint8Array.of(7) });
    expect(sealed).to.deep.equal(recordOf([7, 23, 0, 0, 0, 0, 0, 0]));
  });

  it('are refused with less than that sample', () => {
    const { protection } = traffic.readEpoch(3, SECRET);
    const record = recordOf([7, 23, 0, 0, 0, 0, 0, 0]);
    const open = (end) =>
      protection.open({ unifiedHeader: record.subarray(0, 5), payload: record.subarray(5, end) });
    expect(open(-1)).to.be.undefined;
    expect(open(record.length)).to.deep.equal({ type: 23, payload: Uint8Array.of(7), sequence: 0 });
  });
});

describe('the records of DTLS 1.3', () => {
  it('are sealed with an encrypted number, as RFC 9147 §4 lays them out', () => {
    const epoch = trafficWith(ID).writeEpoch(6, SECRET);
    for (const sequence of [0, 1, 2]) {
      const expected = foreign({ epoch: 6, sequence, isLong: true, hasLength: true, id: ID });
      expect(epoch.seal({ type: 23, payload: Uint8Array.of(7) })).to.deep.equal(expected);
    }
  });

  it('are read in every form of the header, with padding, several to a datagram', () => {
    const datagrams = [
      concatBytes(foreign({ sequence: 0, hasLength: true }), foreign({ sequence: 1, isLong: true })),
      foreign({ sequence: 2, inner: [7, 23, 0, 0, 0] }),
    ];
    const { records } = read(datagrams);
    expect(records.map(({ sequence, payload }) => [sequence, ...payload])).to.deep.equal([
      [0, 7],
      [1, 7],
      [2, 7],
    ]);
  });

  it('get their whole number from its low bits', () => {
    const sequences = [100, 200, 300, 255, 30_000, 60_000, 65_600];
    const { numbers } = read(sequences.map((sequence) => foreign({ sequence, isLong: sequence > 300 })));
    expect(numbers).to.deep.equal(sequences.map((sequence) => `3.${sequence}`));
    expect([reconstruct(0xff, 8, 0), reconstruct(0, 16, 2 ** 40 - 1)]).to.deep.equal([255, 2 ** 40]);
  });

  it('are found again after a gap that their low bits cannot span', () => {
    const sequences = [0, 200_000, 200_001, 200_002, 200_003];
    const { numbers } = read(sequences.map((sequence) => foreign({ sequence, isLong: true })));
    expect(numbers).to.deep.equal(['3.0', '3.200002', '3.200003']);
  });

  it('belong to the latest epoch with their two bits', () => {
    expect(read([foreign({ epoch: 6, sequence: 0 })], { epochs: [2, 6] }).numbers).to.deep.equal(['6.0']);
  });

  const one = foreign({ sequence: 0, hasLength: true });
  const DROPPED = {
    'a replay': [[one, one], 'replayed'],
    'an altered header': [[flipped(one, 1)], 'forged'],
    'less than a sample': [[Uint8Array.of(0x23, 0, ...counting(15))], 'forged'],
    'a length past the datagram': [[one.subarray(0, -1)], 'malformed'],
    'nothing but padding': [[foreign({ sequence: 0, inner: [0, 0] })], 'malformed'],
    'early data': [[foreign({ epoch: 1, sequence: 0 })], 'wrong_epoch'],
    'an ID that was not agreed': [[foreign({ sequence: 0, id: ID })], 'malformed'],
    'no ID where one was agreed': [[one], 'forged', { id: ID }],
    'data under the keys of the handshake': [
      [foreign({ epoch: 2, sequence: 0 })],
      'unexpected',
      { epochs: [2, 3] },
    ],
    'the ID of another session behind ours': [
      [
        concatBytes(
          foreign({ sequence: 0, hasLength: true, id: ID }),
          foreign({ sequence: 1, id: counting(4) }),
        ),
      ],
      'malformed',
      { id: ID },
    ],
  };
  for (const [what, [datagrams, reason, options]] of Object.entries(DROPPED)) {
    it(`are dropped for ${what}`, () => expect(read(datagrams, options).drops).to.deep.equal([reason]));
  }

  it('lose an older key to forgeries, and not the session', () => {
    const forged = flipped(foreign({ sequence: 0 }), 5);
    const { drops, numbers } = read([forged, forged, one, foreign({ epoch: 4, sequence: 0 })], {
      epochs: [3, 4],
      forgeries: 2,
    });
    expect([drops, numbers]).to.deep.equal([['forged', 'forged', 'wrong_epoch'], ['4.0']]);
  });
});

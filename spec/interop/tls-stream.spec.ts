import { expect } from 'chai';
import { concatMap, defer, map, takeWhile } from 'rxjs';
import { mutualAuth } from './support/credentials.js';
import { describePeer, inBothRoles } from './support/meeting.js';
import { connect, host } from './support/tls-meeting.js';
import { nodeTls } from './support/tls-node.js';

/** Done above the socket, since TCP would join again what a relay on the network had cut. */
const byteByByte = concatMap(({ data, from }) =>
  Array.from(data, (byte) => ({ data: Uint8Array.of(byte), from })),
);

/** Ends each link's stream after as many bytes as `length` says when it opens. */
const endingAfter = (length) => (datagrams) =>
  defer(() => {
    let left = length();
    return datagrams.pipe(
      byteByByte,
      takeWhile(() => --left > 0, true),
    );
  });

/** Offsets within a record of AES-GCM (RFC 5246 §6.2.3.3). */
const PLACES = { 'explicit nonce': 5, ciphertext: 13, tag: -1 };

const flags = { ciphers: 'PSK-AES128-GCM-SHA256' };

describePeer(nodeTls, 'a byte stream', () => {
  inBothRoles((role) => {
    it('frames a handshake, data and a close that come one byte at a time', async () => {
      const { ours, theirs } = await connect(nodeTls, role, { ...mutualAuth(), relay: byteByByte });
      theirs.socket.end('x'.repeat(16_384));
      expect((await ours.closed()).reason).to.equal('peer');
      expect(ours.received.at(-1)).to.equal('x'.repeat(16_384));
    });

    it('takes no end of the stream for a close, at any byte before the last of close_notify', async () => {
      let length = 0;
      const { dial } = await host(nodeTls, role, {
        flags,
        relay: endingAfter(() => length),
        ours: { resumption: false },
      });
      const codes = new Set();
      for (let outcome; outcome?.reason !== 'peer';) {
        if (outcome) codes.add(`${outcome.type}: ${outcome.error.code}`);
        length++;
        const { ours, theirs } = dial();
        await ours.until(() => ours.failure ?? ours.session);
        if (ours.session?.isOpen) theirs.socket.end('whole');
        outcome = ours.session ? await ours.closed() : { type: 'handshake', error: ours.failure };
        expect(ours.received).to.be.deep.oneOf(outcome.reason === 'peer' ? [['whole']] : [[], ['whole']]);
      }
      expect([...codes]).to.eql(['handshake: truncated', 'closed: truncated']);
    });

    for (const [place, offset] of Object.entries(PLACES)) {
      it(`ends the session at a flipped bit in a record's ${place}, and tells the peer`, async () => {
        let isArmed = false;
        const flip = ({ data, from }) => ({
          data: isArmed ? data.with(offset, data.at(offset) ^ 1) : data,
          from,
        });
        const { ours, theirs } = await connect(nodeTls, role, { flags, relay: map(flip) });
        isArmed = true;
        theirs.write('pay 100');
        expect((await ours.closed()).error).to.include({ code: 'bad_record', alert: 'bad_record_mac' });
        expect(ours.received).to.have.length(1);
        await theirs.prints('BAD_RECORD_MAC');
      });
    }

    it('ends the session at a record that comes twice', async () => {
      let copies = 1;
      const relay = concatMap((piece) => Array(copies).fill(piece));
      const { ours, theirs } = await connect(nodeTls, role, { relay });
      copies = 2;
      theirs.write('pay 100');
      expect((await ours.closed()).error.code).to.equal('bad_record');
      expect(ours.received.slice(1)).to.eql(['pay 100']);
    });
  });
});

import { expect } from 'chai';
import fc from 'fast-check';
import { WriteEpoch } from '../../../lib/record/epoch.js';
import { ContentType } from '../../../lib/record/record.js';
import { Outbox } from '../../../lib/session/outbox.js';
import { filled, piece } from '../../operators/support.js';
import { forAll } from '../codec/support.js';

const OVERHEAD = 13;
const key = (number, options = {}) => new WriteEpoch(number, undefined, options);
/** Its bytes spell its one-letter name, and it takes `size` bytes on the wire. */
const content = (type, name, size = 50) => ({
  type: ContentType[type],
  payload: filled(size - OVERHEAD, name.charCodeAt(0)),
});
const message = (name, size = 50) => content('applicationData', name, size);

describe('Outbox', () => {
  let outbox, log, sentBytes;
  /** Logs each record that leaves by name and epoch, as in `a1`, and each other event. */
  function open(epoch = key(1), budget = 1000) {
    [log, sentBytes] = [[], 0];
    outbox = new Outbox(epoch, 1200, budget, {
      emit({ records }) {
        for (const record of records) {
          sentBytes += record.epoch.seal(record).length;
          log.push(String.fromCharCode(record.payload.at(-1)) + record.epoch.number);
        }
      },
      onKeyWorn: () => log.push('worn'),
      onKeyExhausted: () => log.push('exhausted'),
      onDrop: (reason) => log.push(reason),
    });
  }
  beforeEach(() => open());
  const send = (names, size = 50) => [...names].forEach((name) => outbox.send(message(name, size)));
  const expectSince = (expected) => expect(log.splice(0).join(' ')).to.equal(expected);

  it('seals nothing once it is closed', () => {
    open();
    outbox.send(message('a'));
    outbox.close();
    outbox.send(message('b'));
    outbox.send(content('handshake', 'c'));
    expect(log).to.deep.equal(['a1']);
  });

  it('sends at once, under its key', () => {
    send('ab');
    expectSince('a1 b1');
  });

  it("bounds a message by the datagram and by the peer's record size limit", () => {
    open(key(1, { maxContent: 1300 }));
    expect(outbox.maxMessageSize).to.equal(1200 - OVERHEAD);
    outbox.datagramSize = 1472;
    expect(outbox.maxMessageSize).to.equal(1300);
  });

  it("drops a heartbeat response above the peer's limit (RFC 8449 §4)", () => {
    open(key(1, { maxContent: 64 }));
    for (const length of [64, 65]) outbox.send(content('heartbeat', 'h', OVERHEAD + length));
    expectSince('h1 overflow');
  });

  describe('during a renegotiation', () => {
    beforeEach(() => outbox.pause());

    it('keeps messages, and only those, for the new key', () => {
      send('ab');
      outbox.send(content('handshake', 'h'));
      expectSince('h1');
      outbox.resume(key(2));
      send('c');
      expectSince('a2 b2 c2');
    });

    it('sends them under the old key if it stays', () => {
      send('ab');
      outbox.resume();
      expectSince('a1 b1');
    });

    it('sends them before an alert', () => {
      send('ab');
      outbox.send(content('alert', 'z'));
      expectSince('a1 b1 z1');
    });

    it('uses the old key sooner than lose a message for lack of room', () => {
      send('ab', 300);
      expectSince('');
      send('cd', 300);
      expectSince('a1 b1 c1');
      outbox.resume(key(2));
      expectSince('d2');
    });

    it('uses the old key for a message above the limit of the new one (RFC 8449 §4)', () => {
      send('a', OVERHEAD + 65);
      send('b', OVERHEAD + 64);
      outbox.resume(key(2, { maxContent: 64 }));
      expectSince('a1 b2');
    });

    it('goes on waiting when an address is proven', () => {
      send('a');
      outbox.allow(Infinity, false);
      expectSince('');
    });
  });

  describe('towards an unproven address', () => {
    beforeEach(() => outbox.allow(150, true));

    it('sends messages until only a 40-byte challenge would fit, and the others after the proof', () => {
      send('ab');
      send('c', 14);
      send('de');
      expectSince('a1 b1');
      outbox.allow(Infinity, false);
      expectSince('c1 d1 e1');
    });

    it('lets no small message overtake one that waits, but does let a challenge', () => {
      send('a', 151);
      send('b');
      outbox.send(content('heartbeat', 'h'));
      expectSince('h1');
    });

    it('keeps the latest other content until the allowance has grown, counted from the start of the address', () => {
      const challenge = (name) => outbox.send(content('heartbeat', name, 100));
      [...'ghi'].forEach(challenge);
      outbox.allow(199, false);
      expectSince('g1');
      outbox.allow(200, false);
      expectSince('i1');
      challenge('j');
      outbox.allow(100, true);
      challenge('k');
      expectSince('k1');
    });

    it('counts the messages that wait at the end', () => {
      send('ab', 200);
      outbox.close();
      expectSince('unsent unsent');
    });

    it('counts the headers of every fragment of a flight', () => {
      const payload = piece({ type: 11, sequence: 0, body: filled(200, 'f'.charCodeAt(0)) });
      const burst = {
        records: [{ type: ContentType.handshake, payload, epoch: outbox.epoch }],
        datagramSize: 125,
      };
      for (const allowance of [249, 250]) {
        outbox.allow(allowance, true);
        outbox.sendBurst(burst);
      }
      expectSince('f1');
    });

    it('drops a message for which it has no room, and says so', () => {
      send('abc', 300);
      outbox.allow(Infinity, false);
      expectSince('unsent a1 b1');
    });

    it('never passes the allowance, whatever is sent, paused or resumed', () => {
      const anyContent = fc.tuple(
        fc.constantFrom(...Object.keys(ContentType).filter((type) => type !== 'handshake')),
        fc.integer({ min: 14, max: 400 }),
      );
      const anyStep = fc.oneof(
        {
          arbitrary: anyContent.map(
            ([type, size]) =>
              () =>
                outbox.send(content(type, 'x', size)),
          ),
          weight: 3,
        },
        fc.constantFrom(
          () => outbox.pause(),
          () => outbox.resume(key(2, { maxContent: 100 })),
        ),
      );
      forAll([fc.nat(1000), fc.array(anyStep, { maxLength: 30, size: 'max' })], (allowance, steps) => {
        open();
        outbox.allow(allowance, true);
        for (const step of steps) step();
        expect(sentBytes).to.be.at.most(allowance);
      });
    });
  });

  it('loses and reorders no message, however pauses and new keys fall', () => {
    forAll(
      [fc.array(fc.constantFrom('send', 'send', 'send', 'pause', 'resume'), { maxLength: 26, size: 'max' })],
      (steps) => {
        open(key(1), 400);
        let sent = '';
        for (const step of [...steps, 'resume']) {
          if (step === 'pause') outbox.pause();
          else if (step === 'resume') outbox.resume(key(outbox.epoch.number + 1));
          else send((sent += String.fromCharCode(97 + sent.length)).at(-1));
        }
        expect(log.map(([name]) => name).join('')).to.equal(sent);
      },
    );
  });

  describe('with a key for 16 records (RFC 9325 §4.4)', () => {
    beforeEach(() => {
      open(key(1, { maxRecords: 16 }));
      send('x'.repeat(11));
      expectSince(Array(11).fill('x1').join(' '));
    });

    it('warns when a quarter is left, and again at each half of that', () => {
      send('abcd');
      expectSince('a1 worn b1 c1 worn d1 worn');
    });

    it('keeps the last record for close_notify', () => {
      send('abcd');
      log.length = 0;
      send('e');
      expectSince('exhausted');
      outbox.send(content('alert', 'z'));
      expect(log[0]).to.equal('z1');
    });

    it('counts anew for a new key', () => {
      send('abcd');
      log.length = 0;
      outbox.resume(key(2, { maxRecords: 8 }));
      send('abcdef');
      expectSince('a2 b2 c2 d2 e2 f2 worn');
    });
  });
});

import { expect } from 'chai';
import fc from 'fast-check';
import { WriteEpoch } from '../../../lib/record/epoch.js';
import { ContentType } from '../../../lib/record/record.js';
import * as steps from '../../../lib/session/send-queue.js';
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

describe('the send queue', () => {
  let queue, budget, log, sentBytes;
  function open(epoch = key(1), bytes = 1000) {
    [queue, budget, log, sentBytes] = [steps.start(epoch, 1200), bytes, [], 0];
  }
  /** Logs each record that leaves by name and epoch, as in `a1`, and each drop. */
  function apply(effects) {
    for (const effect of effects) {
      if (effect.type === 'send') submit(effect.content);
      if (effect.type === 'drop') log.push(effect.reason);
      for (const record of effect.records ?? []) {
        sentBytes += record.epoch.seal(record).length;
        log.push(String.fromCharCode(record.payload.at(-1)) + record.epoch.number);
      }
    }
  }
  const submit = (one) => apply(steps.send(queue, one, budget));
  const pause = () => void (queue.isPaused = true);
  const resume = (epoch = undefined) => apply(steps.resume(queue, epoch));
  const allow = (allowance, isNew) => apply(steps.onRoute(queue, { allowance, isNew }));
  beforeEach(() => open());
  const send = (names, size = 50) => [...names].forEach((name) => submit(message(name, size)));
  const expectSince = (expected) => expect(log.splice(0).join(' ')).to.equal(expected);

  it('sends at once, under its key', () => {
    send('ab');
    expectSince('a1 b1');
  });

  it("bounds a message by the datagram and by the peer's record size limit", () => {
    open(key(1, { maxContent: 1300 }));
    expect(steps.maxMessageSize(queue)).to.equal(1200 - OVERHEAD);
    queue.datagramSize = 1472;
    expect(steps.maxMessageSize(queue)).to.equal(1300);
  });

  it("drops a heartbeat response above the peer's limit (RFC 8449 §4)", () => {
    open(key(1, { maxContent: 64 }));
    for (const length of [64, 65]) submit(content('heartbeat', 'h', OVERHEAD + length));
    expectSince('h1 overflow');
  });

  describe('during a renegotiation', () => {
    beforeEach(() => pause());

    it('keeps messages, and only those, for the new key', () => {
      send('ab');
      submit(content('handshake', 'h'));
      expectSince('h1');
      resume(key(2));
      send('c');
      expectSince('a2 b2 c2');
    });

    it('sends them under the old key if it stays', () => {
      send('ab');
      resume();
      expectSince('a1 b1');
    });

    it('sends them before an alert', () => {
      send('ab');
      submit(content('alert', 'z'));
      expectSince('a1 b1 z1');
    });

    it('uses the old key sooner than lose a message for lack of room', () => {
      send('ab', 300);
      expectSince('');
      send('cd', 300);
      expectSince('a1 b1 c1');
      resume(key(2));
      expectSince('d2');
    });

    it('uses the old key for a message above the limit of the new one (RFC 8449 §4)', () => {
      send('a', OVERHEAD + 65);
      send('b', OVERHEAD + 64);
      resume(key(2, { maxContent: 64 }));
      expectSince('a1 b2');
    });

    it('goes on waiting when an address is proven', () => {
      send('a');
      allow(Infinity, false);
      expectSince('');
    });
  });

  describe('towards an unproven address', () => {
    beforeEach(() => allow(150, true));

    it('sends messages until only a 40-byte challenge would fit, and the others after the proof', () => {
      send('ab');
      send('c', 14);
      send('de');
      expectSince('a1 b1');
      allow(Infinity, false);
      expectSince('c1 d1 e1');
    });

    it('lets no small message overtake one that waits, but does let a challenge', () => {
      send('a', 151);
      send('b');
      submit(content('heartbeat', 'h'));
      expectSince('h1');
    });

    it('keeps the latest other content until the allowance has grown, counted from the start of the address', () => {
      const challenge = (name) => submit(content('heartbeat', name, 100));
      [...'ghi'].forEach(challenge);
      allow(199, false);
      expectSince('g1');
      allow(200, false);
      expectSince('i1');
      challenge('j');
      allow(100, true);
      challenge('k');
      expectSince('k1');
    });

    it('counts the messages that wait at the end', () => {
      send('ab', 200);
      apply(steps.close(queue));
      expectSince('unsent unsent');
    });

    it('counts the headers of every fragment of a flight', () => {
      const payload = piece({ type: 11, sequence: 0, body: filled(200, 'f'.charCodeAt(0)) });
      const burst = {
        records: [{ type: ContentType.handshake, payload, epoch: queue.epoch }],
        datagramSize: 125,
      };
      for (const allowance of [249, 250]) {
        allow(allowance, true);
        apply(steps.sendBurst(queue, burst));
      }
      expectSince('f1');
    });

    it('drops a message for which it has no room, and says so', () => {
      send('abc', 300);
      allow(Infinity, false);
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
                submit(content(type, 'x', size)),
          ),
          weight: 3,
        },
        fc.constantFrom(
          () => pause(),
          () => resume(key(2, { maxContent: 100 })),
        ),
      );
      forAll([fc.nat(1000), fc.array(anyStep, { maxLength: 30, size: 'max' })], (allowance, moves) => {
        open();
        allow(allowance, true);
        for (const move of moves) move();
        expect(sentBytes).to.be.at.most(allowance);
      });
    });
  });

  it('loses and reorders no message, however pauses and new keys fall', () => {
    forAll(
      [fc.array(fc.constantFrom('send', 'send', 'send', 'pause', 'resume'), { maxLength: 26, size: 'max' })],
      (moves) => {
        open(key(1), 400);
        let sent = '';
        for (const step of [...moves, 'resume']) {
          if (step === 'pause') pause();
          else if (step === 'resume') resume(key(queue.epoch.number + 1));
          else send((sent += String.fromCharCode(97 + sent.length)).at(-1));
        }
        expect(log.map(([name]) => name).join('')).to.equal(sent);
      },
    );
  });
});

describe('a key for 16 records (RFC 9325 §4.4)', () => {
  it('warns when a quarter is left, and again at each half of that', () => {
    const epoch = key(1, { maxRecords: 16 });
    const warnings = Array.from({ length: 15 }, () => (epoch.seal(message('x')), epoch.takeWarning()));
    expect(warnings).to.deep.equal([...Array(11).fill(false), true, false, true, true]);
  });

  it('seals one record and no more once it has been handed over', () => {
    const epoch = key(1, { maxRecords: 16 });
    epoch.seal(message('x'));
    expect(epoch.handOver()).to.equal(2);
    epoch.seal(message('y'));
    expect(() => epoch.seal(message('z'))).to.throw('protected all the records');
  });
});

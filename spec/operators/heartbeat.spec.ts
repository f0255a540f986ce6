import { expect } from 'chai';
import { Subject, tap } from 'rxjs';
import { DtlsError } from '../../index.js';
import { heartbeat } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract, observe, outputOf } from '../support/marbles.js';
import { Clock } from '../support/world.js';
import { bytes, DATA, filled, opened, send } from './support.js';

const [REQUEST, RESPONSE] = [1, 2];
const RANDOM = filled(16, 0xaa);
const BOTH_WAYS = { canPing: true, answer: true };

const message = (type, payload, padding = filled(16), length = payload.length) =>
  bytes(type, length >> 8, length & 0xff, payload, padding);
const beat = (...fields) => opened('heartbeat', message(...fields));
const payloadOf = ({ content }) => content.payload.slice(3, -16);
const paddingOf = ({ content }) => content.payload.slice(-16).join();
const alive = (rtt) => ({ type: 'liveness', state: 'alive', rtt });
const probe = (size, timeout = 6) => ({ type: 'probe', size, overhead: 37, timeout });
const probed = (probe, rtt) => ({ type: 'probed', probe, rtt });
const challenged = (outcome) => ({ type: 'challenged', outcome });
const silent = (attempt) => ({ type: 'liveness', state: 'silent', attempt });

describe('heartbeat', () => {
  const values = {
    // From the peer: data, a request, and the response to ours.
    d: DATA,
    q: beat(REQUEST, bytes(1, 2, 3)),
    r: beat(RESPONSE, RANDOM),
    // To the peer: our request, and our response.
    Q: send('heartbeat', message(REQUEST, RANDOM, RANDOM)),
    R: send('heartbeat', message(RESPONSE, bytes(1, 2, 3), RANDOM)),
    A: alive(2),
    S: silent(1),
    T: silent(2),
    D: { type: 'liveness', state: 'dead' },
    U: { type: 'unanswered' },
    p: { type: 'ping' },
    // A probe: the command, its record, and its result if answered or lost.
    b: probe(100),
    B: { ...send('heartbeat', message(REQUEST, RANDOM, filled(44, 0xaa))), type: 'send_probe' },
    K: probed(probe(100), 2),
    L: probed(probe(100), undefined),
    // A challenge: the command, its record, the response, and its results.
    c: { type: 'challenge' },
    C: send('heartbeat', message(REQUEST, RANDOM.subarray(8), RANDOM)),
    e: beat(RESPONSE, RANDOM.subarray(8)),
    P: challenged('proven'),
    F: challenged('failed'),
    N: challenged('unavailable'),
    // A handshake begins, and ends.
    '[': { type: 'pause' },
    ']': { type: 'resume', ...BOTH_WAYS },
    m: 'malformed',
    u: 'unexpected',
    w: 'wrong_epoch',
  };

  /** Probes after 1 s, and again 4 and 12 ms later. Gives up after 28 ms. */
  function check(picture, moreValues = {}, options = {}) {
    const stage = ({ scheduler, signal, report }) =>
      heartbeat({
        ...BOTH_WAYS,
        idle: 1000,
        retransmission: { initial: 4, limit: 2 },
        crypto: { randomBytes: (length) => filled(length, 0xaa) },
        commands: signal,
        onDrop: report,
        scheduler,
        ...options,
      });
    expectMarbles(stage, picture, { ...values, ...moreValues });
  }

  const expectDropped = (record, reason, options = {}) =>
    check({ source: '-x-|', output: '---|', report: `-${reason}`, listen: '^--!' }, { x: record }, options);

  /** For what a picture cannot show: the random bytes. */
  function start() {
    const [scheduler, records, commands] = [new Clock(), new Subject(), new Subject()];
    const { values: seen } = observe(records.pipe(heartbeat({ ...BOTH_WAYS, commands, scheduler })));
    return { records, commands, seen };
  }

  describe('answering', () => {
    it('answers each request at once, with an exact copy of its payload (RFC 6520 §3, §4)', () => {
      check({ source: '-q-q-|', output: '-R-R-|', listen: '^----!' });
    });

    it('ignores the padding of a request, and sends just 16 bytes of its own (RFC 6520 §4)', () => {
      const q = beat(REQUEST, bytes(1, 2, 3), filled(1000, 0x55));
      check({ source: '-q-|', output: '-R-|', listen: '^--!' }, { q });
    });

    it('pads each response with new random bytes (RFC 6520 §4)', () => {
      const responses = outputOf(heartbeat(BOTH_WAYS), [values.q, values.q, values.q]);
      expect(new Set(responses.map(paddingOf)).size).to.equal(3);
    });

    it('answers the smallest and the largest request within 2^14 bytes (RFC 6520 §4)', () => {
      const payloads = [bytes(), filled(2 ** 14 - 19, 5)];
      const requests = payloads.map((payload) => beat(REQUEST, payload));
      const responses = outputOf(heartbeat(BOTH_WAYS), requests);
      expect(responses.map(payloadOf)).to.deep.equal(payloads);
      expect(responses[1].content.payload).to.have.length(2 ** 14);
    });

    it('silently discards a message whose payload_length is too large (RFC 6520 §4)', () => {
      expectDropped(beat(REQUEST, bytes(1), filled(16), 0xffff), 'm');
      expectDropped(beat(REQUEST, bytes(1), filled(16), 2), 'm');
    });

    it('silently discards a message with less than 16 bytes of padding (RFC 6520 §4)', () => {
      expectDropped(beat(REQUEST, bytes(), filled(15)), 'm');
    });

    it('silently discards a truncated message, and one of an unknown type', () => {
      expectDropped(opened('heartbeat', bytes(REQUEST, 0)), 'm');
      expectDropped(beat(3, bytes(1)), 'm');
    });

    it('silently drops a request after saying peer_not_allowed_to_send (RFC 6520 §2)', () => {
      expectDropped(values.q, 'u', { answer: false });
    });

    it('discards a request from an older epoch (RFC 6520 §3)', () => {
      expectDropped({ ...values.q, epoch: 0 }, 'w');
      expectDropped(values.q, 'w', { epoch: 2 });
    });

    it('answers while a request of its own is in flight (RFC 6520 §5)', () => {
      check({ source: '1s -qr|', output: '1s QRA|', listen: '^ 1002ms !' });
    });
  });

  describe('asking after the peer', () => {
    it('sends no request to a peer that said peer_not_allowed_to_send, leaves a ping unanswered, and still answers (RFC 6520 §2)', () => {
      const picture = {
        signal: '-p',
        source: '-- 5s q|',
        output: '-U 5s R|',
        listen: '^- 5s -!',
      };
      check(picture, {}, { canPing: false });
    });

    it('stops the timer at the expected payload, and probes again after the idle period (RFC 6520 §4, §5.2)', () => {
      check({
        source: '1s --r 999ms --r|',
        output: '1s Q-A 999ms Q-A|',
        listen: '^ 2004ms !',
      });
    });

    it('ignores the padding of a response (RFC 6520 §4)', () => {
      const r = beat(RESPONSE, RANDOM, filled(500, 1));
      check({ source: '1s --r|', output: '1s Q-A|', listen: '^ 1002ms !' }, { r });
    });

    it('silently discards a response with another payload, and keeps the timer (RFC 6520 §4)', () => {
      const picture = {
        source: '1s -xy--r|',
        output: '1s Q---QA|',
        report: '1s -uu',
        listen: '^ 1005ms !',
      };
      const x = beat(RESPONSE, bytes(RANDOM.subarray(1), 0));
      check(picture, { x, y: beat(RESPONSE, RANDOM.subarray(1)), A: alive(5) });
    });

    it('silently discards a response when no request is in flight (RFC 6520 §4)', () => {
      expectDropped(values.r, 'u');
    });

    it('has one request in flight at most: a ping joins it (RFC 6520 §3)', () => {
      check({
        signal: '-pp-p---',
        source: '---r--r|',
        output: '-Q-AQ-A|',
        listen: '^------!',
      });
    });

    it('starts no second request when the idle period ends during a ping (RFC 6520 §3)', () => {
      check({
        signal: '999ms p',
        source: '999ms --r|',
        output: '999ms Q-A|',
        listen: '^ 1001ms !',
      });
    });

    it('retransmits with a doubling wait, and then ends the connection (RFC 6520 §3)', () => {
      check({
        source: '',
        output: '1s Q---(SQ)----(TQ)------------(D#)',
        listen: '^ 1027ms !',
        error: 'peer_dead',
      });
    });

    it('by default probes after 30 s, with the timer and threshold of flights (RFC 6520 §3, §5.2)', () => {
      const picture = {
        source: '',
        output: '30s Q 999ms (SQ) 1996ms (TQ) 3996ms (XQ) 7996ms (YQ) 15996ms (ZQ) 31996ms (D#)',
        listen: '^ 92999ms !',
        error: 'peer_dead',
      };
      check(
        picture,
        { X: silent(3), Y: silent(4), Z: silent(5) },
        { idle: undefined, retransmission: undefined },
      );
    });

    it('sends a request only once with the timer of a reliable link (RFC 6520 §3)', () => {
      const picture = { source: '', output: '1s Q-------(D#)', listen: '^ 1007ms !', error: 'peer_dead' };
      check(picture, {}, { retransmission: { initial: 8, limit: 0 } });
    });

    it('finds a silent peer alive again, and counts the round trip from the first request', () => {
      const picture = {
        source: '1s ---------r|',
        output: '1s Q---(SQ)-A|',
        listen: '^ 1009ms !',
      };
      check(picture, { A: alive(9) });
    });

    it('does not declare a peer dead whose data keeps coming while its answers are lost', () => {
      check({
        source: '1s --d-------d-------d-------d--|',
        output: '1s Q---Q-------Q---------------U|',
        listen: '^ 1028ms !',
      });
    });

    it('declares it dead at the next request if the data stops as well', () => {
      check({
        source: '1s --d',
        output: '1s Q---Q-------Q---------------U 973ms Q---(SQ)----(TQ)------------(D#)',
        listen: '^ 2029ms !',
        error: 'peer_dead',
      });
    });

    it('counts the verdict from the last record, if that comes while a request is out', () => {
      const picture = {
        source: '1s -d',
        output: '1s Q 1000ms Q 1999ms (SQ) 1996ms (D#)',
        listen: '^ 6000ms !',
        error: 'peer_dead',
      };
      check(picture, {}, { retransmission: { initial: 2000, max: 2000, limit: 1 } });
    });

    it('gives each request a new payload, and each transmission new padding (RFC 6520 §4)', () => {
      const [scheduler, records] = [new Clock(), new Subject()];
      const seen = observe(records.pipe(heartbeat({ ...BOTH_WAYS, scheduler })));
      scheduler.advance(31_000);
      records.next(beat(RESPONSE, payloadOf(seen.values[0])));
      scheduler.advance(30_000);
      const requests = seen.values.filter(({ type }) => type === 'send');
      const [first, repeated, next] = requests.map(payloadOf);
      expect(repeated).to.deep.equal(first);
      expect(next).to.not.deep.equal(first);
      expect(new Set(requests.map(paddingOf)).size).to.equal(3);
    });

    it('takes an answer that comes synchronously', () => {
      const [scheduler, records] = [new Clock(), new Subject()];
      const answer = (output) => output.type === 'send' && records.next(beat(RESPONSE, payloadOf(output)));
      const seen = observe(records.pipe(heartbeat({ ...BOTH_WAYS, scheduler }), tap(answer)));
      scheduler.advance(89_000);
      expect(seen.values.filter(({ type }) => type === 'liveness')).to.deep.equal([alive(0), alive(0)]);
      expect(scheduler.pending).to.equal(1);
    });

    it('says how long the peer was silent, and adds the explanation', () => {
      const scheduler = new Clock();
      const seen = observe(
        new Subject().pipe(heartbeat({ ...BOTH_WAYS, scheduler, explain: () => ' ICMP.' })),
      );
      scheduler.flush();
      expect(seen.error.message).to.match(/for 63 s\..* ICMP\.$/);
    });

    it('stops retransmitting when unsubscribed', () => {
      check({ source: '', output: '1s Q', listen: '^ 1001ms !' });
    });
  });

  describe('a probe (RFC 6520 §5.1)', () => {
    it('is padded so that its record has the exact size', () => {
      for (const size of [72, 73, 1372, 37 + 2 ** 14]) {
        const { commands, seen } = start();
        commands.next(probe(size));
        expect(seen[0].content.payload).to.have.length(size - 37);
        expect(seen[0].content.payload.slice(0, 3)).to.deep.equal(bytes(REQUEST, 0, 16));
      }
    });

    it('keeps its 16 bytes of padding, however small a size is asked for (RFC 6520 §4)', () => {
      const B = { ...values.Q, type: 'send_probe' };
      check({ signal: '-b', source: '---|', output: '-B-|', listen: '^--!' }, { b: probe(40), B });
    });

    it('ends with its round trip, and with no liveness event', () => {
      check({ signal: '-b', source: '---r 10ms |', output: '-B-K 10ms |', listen: '^ 13ms !' });
    });

    it('goes once, and its loss makes the peer neither silent nor dead', () => {
      check({
        signal: '-b-------b------- 900ms -',
        source: '----------------- 900ms |',
        output: '-B-----L-B-----L- 900ms |',
        listen: '^---------------- 900ms !',
      });
    });

    it('takes no answer after its timeout', () => {
      check({
        signal: '-b--------',
        source: '--------r|',
        output: '-B-----L-|',
        report: '--------u-',
        listen: '^--------!',
      });
    });

    it('starts the idle period anew if it is answered, and not if it is lost', () => {
      check({ signal: '-b', source: '---r', output: '-B-K 999ms Q', listen: '^ 1003ms !' });
      check({ signal: '-b', source: '', output: '-B-----L 992ms Q', listen: '^ 1000ms !' });
    });

    it('delays the verdict on a dead peer by its timeout at most, however many more are asked for', () => {
      check({
        signal: '999ms b----b-----b',
        source: '',
        output: '999ms B-----(LQ)(SQ)----(TQ)------------(D#)',
        listen: '^ 1032ms !',
        error: 'peer_dead',
      });
    });

    it('is not sent to a peer that said peer_not_allowed_to_send (RFC 6520 §2)', () => {
      check({ signal: '-b', source: '5s |', output: '5s |', listen: '^ 4999ms !' }, {}, { canPing: false });
    });
  });

  describe('a challenge (RFC 9146 §6)', () => {
    it('is proven by its answer', () => {
      check({ signal: '-c', source: '---e|', output: '-C-P|', listen: '^---!' });
    });

    it('is retransmitted, and fails without making the peer silent or dead', () => {
      check({
        signal: '-c',
        source: '------------------------------|',
        output: '-C---C-------C---------------F|',
        listen: '^-----------------------------!',
      });
    });

    it('is unavailable at once if the peer said peer_not_allowed_to_send', () => {
      check({ signal: '-c', source: '--|', output: '-N|', listen: '^-!' }, {}, { canPing: false });
    });

    it('is not proven by the answer to a request that went to an earlier address', () => {
      const { records, commands, seen } = start();
      for (const command of [values.p, values.c, values.c]) commands.next(command);
      const [ping, earlier, latest] = seen.splice(0).map((request) => beat(RESPONSE, payloadOf(request)));
      records.next(ping);
      records.next(earlier);
      expect(seen).to.be.empty;
      records.next(latest);
      expect(seen[0]).to.deep.equal(values.P);
    });
  });

  describe('the one request in flight (RFC 6520 §3)', () => {
    it('keeps a probe waiting while it asks after the peer', () => {
      check(
        {
          signal: '-pb------',
          source: '---r----r|',
          output: '-Q-(AB)-K|',
          listen: '^--------!',
        },
        { K: probed(values.b, 5) },
      );
    });

    it('keeps a ping waiting while it probes, and then puts it before the next probe', () => {
      const picture = {
        signal: '-bnp---------',
        source: '----r---r---|',
        output: '-B--(KQ)(AB)|',
        listen: '^-----------!',
      };
      const more = { n: probe(100), K: probed(values.b, 3), A: alive(4) };
      check(picture, more, { retransmission: { initial: 8 } });
    });

    it('gives way to a challenge at once, and is sent anew after it: a ping first, then a probe', () => {
      check(
        {
          signal: '-bpc-----------------',
          source: '------e---r----r-----|',
          output: '-B-C--(PQ)(AB)-K-----|',
          listen: '^--------------------!',
        },
        { A: alive(4), K: probed(values.b, 5) },
        { retransmission: { initial: 8 } },
      );
    });
  });

  describe('during a handshake, from [ to ] (RFC 6520 §3)', () => {
    const resume = (modes) => ({ ']': { ...values[']'], ...modes } });

    it('stops the timer of a request, and begins its schedule anew afterwards', () => {
      check({
        signal: '-p[ 5s ]',
        source: '',
        output: '-Q- 5s Q---(SQ)----(TQ)------------(D#)',
        listen: '^ 5030ms !',
        error: 'peer_dead',
      });
    });

    it('stops the timer of a probe, which is thus not lost', () => {
      check({
        signal: '-b[ 500ms ]',
        source: '--- 500ms --r|',
        output: '-B- 500ms B-K|',
        listen: '^-- 500ms ---!',
      });
    });

    it('keeps commands for later', () => {
      check({
        signal: '-[c--]---',
        source: '-------e|',
        output: '-----C-P|',
        listen: '^-------!',
      });
    });

    it('asks after an idle peer only once it is over', () => {
      check({ signal: '[ 5s ]', source: '', output: '- 5s Q', listen: '^ 5s -!' });
    });

    it('drops requests, and the answer to the request that it gave up', () => {
      check({
        signal: 'p[-------',
        source: '---q-r--|',
        output: 'Q-------|',
        report: '---u-u---',
        listen: '^-------!',
      });
    });

    it('takes heartbeats of the new epoch alone afterwards', () => {
      const picture = {
        signal: '[]-----',
        source: '--q-n-|',
        output: '----R-|',
        report: '--w----',
        listen: '^-----!',
      };
      check(picture, { ...resume({ epoch: 2 }), n: { ...values.q, epoch: 2 } });
    });

    it('gives up what was asked for, and asks no more, if the new modes forbid it (RFC 6520 §2)', () => {
      const picture = {
        signal: '-p[cb]',
        source: '--------- 5s q|',
        output: '-Q---(NU) 5s -|',
        report: '--------- 5s u-',
        listen: '^-------- 5s -!',
      };
      check(picture, resume({ canPing: false, answer: false }));
    });

    it('begins to answer and to ask if the new modes allow it (RFC 6520 §2)', () => {
      const picture = { signal: '[]', source: '--q', output: '--R 999ms Q', listen: '^ 1002ms !' };
      check(picture, {}, { canPing: false, answer: false });
    });
  });

  describe('the idle period', () => {
    const idle = (period) => ({ i: { type: 'idle', period } });

    it('starts anew with each authenticated record (RFC 6520 §5.2)', () => {
      check({
        source: '900ms d 899ms q 999ms -|',
        output: '900ms - 899ms R 999ms Q|',
        listen: '^ 2800ms !',
      });
    });

    it('does not start anew with a record of epoch 0, which is no sign of life either', () => {
      const picture = {
        source: '900ms x 99ms --x',
        output: '900ms - 99ms Q---(SQ)----(TQ)------------(D#)',
        listen: '^ 1027ms !',
        error: 'peer_dead',
      };
      check(picture, { x: { ...DATA, epoch: 0 } });
    });

    it('can be raised to minutes in a live session (RFC 6520 §5.2)', () => {
      check({ signal: '500ms i', source: '', output: '5m Q', listen: '^ 5m !' }, idle(300_000));
    });

    it('can be lowered to 1 s, and probes at once if that has passed (RFC 6520 §5.2)', () => {
      check({ signal: '2s i', source: '', output: '2s Q', listen: '^ 2s !' }, idle(1000), { idle: 60_000 });
    });

    it('takes a change during a request for the time after it', () => {
      const picture = {
        signal: '1s -i',
        source: '1s --r',
        output: '1s Q-A 1999ms Q',
        listen: '^ 3003ms !',
      };
      check(picture, idle(2000));
    });

    it('leaves only pings when it is Infinity', () => {
      check({ signal: 'i 60m p', source: '', output: '- 60m Q', listen: '^ 60m -!' }, idle(Infinity));
    });

    it('is refused below 1 s when the operator is made', () => {
      expect(() => heartbeat({ ...BOTH_WAYS, idle: 999 })).to.throw(DtlsError, 'idle');
    });
  });

  it('throws on a wrong retransmission option when it is made', () => {
    expect(() => heartbeat({ ...BOTH_WAYS, retransmission: { initial: 0 } })).to.throw(DtlsError, 'initial');
  });

  it('errors on a command that sets the idle period below 1 s', () => {
    const picture = { signal: '-i', source: '', output: '-#', listen: '^!', error: 'invalid_option' };
    check(picture, { i: { type: 'idle', period: 0 } });
  });

  it('errors when its commands do', () => {
    check({ signal: '-#', source: '', output: '-#', listen: '^!' });
  });

  const make = ({ randomBytes, ...options }) =>
    heartbeat({ ...BOTH_WAYS, crypto: randomBytes && { randomBytes }, ...options });
  keepsOperatorContract(make, {
    inputs: [values.q, DATA, values.q],
    emits: 2,
    callbacks: { onDrop: [values.r], explain: [], randomBytes: [] },
  });
});

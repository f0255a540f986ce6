import { expect } from 'chai';
import { map, noop, pipe, Subject } from 'rxjs';
import { verifyCookies } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract, observe } from '../support/marbles.js';
import { Clock } from '../support/world.js';
import { bytes, clientHello, filled, PEER, piece, wire } from './support.js';

describe('verifyCookies', () => {
  const COOKIE = bytes(0xc0);
  const cookies = { generate: () => COOKIE, verify: (cookie) => cookie[0] === COOKIE[0] };
  const record = (...pieces) => wire('handshake', bytes(...pieces), 0, 9);
  const proven = clientHello({ cookie: COOKIE }, 1);
  /** A HelloVerifyRequest of version 1.0, with the record number and message_seq of the hello. */
  const challenge = (sequence) =>
    bytes(
      [22, 0xfe, 0xff, 0, 0, 0, 0, 0, 0, 0, 9, 0, 16],
      [3, 0, 0, 4, 0, sequence, 0, 0, 0, 0, 0, 4],
      [0xfe, 0xff, 1, 0xc0],
    );
  const values = {
    h: record(piece(clientHello())),
    t: record(piece(clientHello()), piece(clientHello())),
    c: record(piece(proven)),
    w: record(piece(clientHello({ cookie: bytes(1) }, 1))),
    x: record(piece(proven, 0, 20)),
    y: record(piece(proven, 20)),
    j: record(piece({ ...proven, body: filled(10) })),
    k: record(piece(proven).subarray(0, 30)),
    n: record(piece({ ...proven, sequence: 0xffff })),
    d: wire('applicationData', bytes(1), 1),
    e: wire('handshake', piece(proven), 1),
    V: { payload: piece(proven), from: PEER, messageSequence: 1, cookie: COOKIE },
    A: challenge(0),
    B: challenge(1),
    m: 'malformed',
    u: 'unexpected',
    o: 'overflow',
    f: 'hook_failed',
  };
  const brief = map((passed) => {
    const { payload, from, messageSequence, hello } = passed;
    return hello ? { payload, from, messageSequence, cookie: hello.cookie } : passed;
  });
  function check(picture, options = {}) {
    const stage = ({ report }) =>
      verifyCookies({
        cookies,
        reply: report,
        onDrop: report,
        onFailure: ({ code }) => report(code),
        ...options,
      });
    expectMarbles((helpers) => pipe(stage(helpers), brief), picture, values);
  }

  it('answers a hello with a cookie until it brings a valid one (RFC 6347 §4.2.1)', () => {
    check({
      source: '-h-w-c-|',
      output: '-----V-|',
      report: '-A-B----',
      listen: '^------!',
    });
  });

  it('emits a fragmented hello whole', () => {
    check({ source: '-y-x-|', output: '---V-|', listen: '^----!' });
  });

  it('takes only whole hellos when it has no budget for fragments', () => {
    check({ source: '-x-y-c|', output: '-----V|', report: '-o-o', listen: '^-----!' }, { helloFragments: 0 });
  });

  it('answers a record once, however many hellos it holds', () => {
    check({ source: '-t-|', output: '---|', report: '-A', listen: '^--!' });
  });

  it('passes other records on, and does not look into protected ones', () => {
    check({ source: '-d-e-|', output: '-d-e-|', listen: '^----!' });
  });

  it('drops a malformed hello, and one with an absurd message_seq, without an answer', () => {
    check({ source: '-j-k-n-|', output: '-------|', report: '-m-m-u', listen: '^------!' });
  });

  it('passes a hello whose handshake is under way, although its cookie no longer holds', () => {
    const options = { cookies: { ...cookies, verify: () => false }, isUnderWay: () => true };
    check({ source: '-c-h-|', output: '-V---|', report: '---A', listen: '^----!' }, options);
  });

  it('does not take a promise from verify for a yes', () => {
    const options = { cookies: { ...cookies, verify: async () => true } };
    check({ source: '-c-|', output: '---|', report: '-B', listen: '^--!' }, options);
  });

  for (const [problem, generate] of Object.entries({
    throws: () => expect.fail(),
    'gives an empty cookie': () => bytes(),
    'gives a cookie that would make the answer larger than the hello': () => filled(40),
  })) {
    it(`sends nothing and goes on when generate ${problem}`, () => {
      check(
        { source: '-h-c|', output: '---V|', report: '-f', listen: '^---!' },
        { cookies: { ...cookies, generate } },
      );
    });
  }

  it('by default signs cookies that last 60 s, and fit in an answer to the smallest hello', () => {
    const [scheduler, records, replies] = [new Clock(), new Subject(), []];
    const seen = observe(
      records.pipe(verifyCookies({ scheduler, reply: (data, to) => replies.push({ data, to }) })),
    );
    records.next(values.h);
    const [{ data, to }] = replies;
    expect(to).to.equal(PEER);
    expect(data.length).to.be.at.most(13 + values.h.payload.length);

    const returned = record(piece(clientHello({ cookie: data.subarray(13 + 12 + 3) }, 1)));
    for (const wait of [60_000, 1]) {
      scheduler.advance(wait);
      records.next(returned);
      expect(seen.values).to.have.length(1);
    }
    expect(replies).to.have.length(2);
  });

  keepsOperatorContract((options) => verifyCookies({ cookies, reply: noop, ...options }), {
    inputs: [values.c, values.h, values.d],
    emits: 2,
    callbacks: { onDrop: [values.j] },
  });
});

import { expect } from 'chai';
import sinon from 'sinon';
import { piecesOf } from '../../lib/base/bytes.js';
import { struct, uint16, uint24, vector16 } from '../../lib/codec/writer.js';
import { decodeClientHello, encodeClientHello } from '../../lib/messages/hello.js';
import { TLS } from '../../lib/stream/dialect.js';
import { Connections } from '../support/connections.js';
import { own } from '../support/keys.js';
import { authority, issue } from '../support/pki.js';
import { alter, rogue, skip } from '../support/rogue.js';

const OTHER = { client: 'server', server: 'client' };
const record = (type, ...payload) => struct(type, uint16(0x0303), vector16(payload));
const KEY_UPDATE = [24, uint24(1), 0];

describe('the records of TLS 1.3', () => {
  let net, options;
  before(async () => {
    const leaf = await issue(await authority());
    options = { ...own(leaf), pin: leaf.pin, groups: ['x25519'] };
  });
  beforeEach(() => (net = new Connections('tcp', 10, '1.3')));
  afterEach(() => sinon.restore());

  function connect(server = {}, client = {}) {
    const pair = {
      server: net.echoServer({ ...options, ...server }),
      client: net.client({ ...options, ...client }),
    };
    net.advance(200);
    return pair;
  }

  function echoes(client) {
    client.session.send('hello');
    net.advance(100);
    return client.received.at(-1) === 'hello';
  }

  const RETRY = [{ groups: ['p256'] }, { groups: ['x25519', 'p256'] }];

  it('are framed from a stream that is cut at every byte, also after a HelloRetryRequest', () => {
    net.onDial = (ends) => {
      for (const end of Object.values(ends)) {
        end.intercept = (sent) => piecesOf(sent.data, 1).map((data) => ({ data }));
      }
    };
    const { client } = connect(...RETRY);
    expect([client.session.negotiated.group, echoes(client)]).to.deep.equal(['p256', true]);
  });

  it('carry the hybrid share in the first hello', () => {
    const { client } = connect({ groups: undefined }, { groups: undefined });
    expect(client.session.negotiated.group).to.equal('x25519mlkem768');
    expect(net.ends.client.sent.filter(({ data }) => data[0] === 22)).to.have.length(1);
  });

  describe('of early data', () => {
    function offerEarlyData(sizes, isOffered = true) {
      let hellos = 0;
      const add = (body) => {
        const hello = decodeClientHello(body, TLS);
        return hellos++ > 0 || !isOffered
          ? body
          : encodeClientHello({ ...hello, extensions: [[42, []], ...hello.extensions] }, TLS);
      };
      rogue('client', alter('client_hello', add));
      const early = sizes.map((size) => ({ data: record(23, new Uint8Array(size)) }));
      net.onDial = ({ client }) => (client.intercept = (sent) => [sent, ...early.splice(0)]);
    }

    it('are skipped, and never delivered', () => {
      offerEarlyData([100, 16_000]);
      const { server, client } = connect();
      expect([echoes(client), server.received]).to.deep.equal([true, ['hello']]);
    });

    it('are skipped up to the second hello', () => {
      offerEarlyData([100]);
      expect(echoes(connect(...RETRY).client)).to.be.true;
    });

    it('are skipped only so far', () => {
      offerEarlyData(new Array(9).fill(16_000));
      expect(connect().server.failures[0].message).to.contain('too much early data');
    });

    it('are not skipped unless the hello announced them', () => {
      offerEarlyData([100], false);
      expect(connect().server.failures[0].code).to.equal('bad_record');
    });
  });

  for (const side of ['client', 'server']) {
    describe(`from a ${side}`, () => {
      const BROKEN = {
        'ChangeCipherSpec after Finished': [() => record(20, 1), 'unexpected_message'],
        'a protected ChangeCipherSpec': [(self) => self.seal(20, Uint8Array.of(1)), 'unexpected_message'],
        'an unprotected close_notify': [() => record(21, 1, 0), 'unexpected_message'],
        'nothing but padding': [(self) => self.seal(0, new Uint8Array(4)), 'unexpected_message'],
        'an ACK': [(self) => self.seal(26, new Uint8Array(2)), 'unexpected_message'],
        'a record that does not decrypt': [() => record(23, new Uint8Array(40)), 'bad_record_mac'],
        'too much ciphertext': [() => record(23, new Uint8Array(16_384 + 257)), 'record_overflow'],
        'too much content': [(self) => self.seal(23, new Uint8Array(16_385)), 'record_overflow'],
        'too much padding': [
          (self) => self.seal(0, new Uint8Array(16_400).fill(23, 0, 2)),
          'record_overflow',
        ],
        'an empty alert': [(self) => self.seal(21, new Uint8Array(0)), 'unexpected_message'],
        'a KeyUpdate that does not end its record': [
          (self) => self.seal(22, struct(KEY_UPDATE, KEY_UPDATE)),
          'unexpected_message',
        ],
        'data under the old key after a KeyUpdate': [
          (self) => struct(self.seal(22, struct(KEY_UPDATE)), self.seal(23, Uint8Array.of(1))),
          'bad_record_mac',
        ],
        'data inside a handshake message': [
          (self) => struct(self.seal(22, Uint8Array.of(24)), self.seal(23, Uint8Array.of(1))),
          'unexpected_message',
        ],
      };
      for (const [what, [make, alert]] of Object.entries(BROKEN)) {
        it(`${what} is fatal`, () => {
          const self = rogue(side);
          const victim = connect()[OTHER[side]];
          net.ends[side].write({ data: make(self) });
          net.advance(100);
          expect([victim.closings[0].error.alert, victim.received]).to.deep.equal([alert, []]);
        });
      }

      it('an error alert is fatal at any level, and user_canceled at none', () => {
        const self = rogue(side);
        const victim = connect()[OTHER[side]];
        for (const alert of [
          [2, 90],
          [1, 47],
        ]) {
          net.ends[side].write({ data: self.seal(21, Uint8Array.from(alert)) });
        }
        net.advance(100);
        expect(victim.closings[0].error).to.include({ code: 'alert_received', alert: 'illegal_parameter' });
      });

      it('data in place of Finished ends the handshake', () => {
        let epoch;
        const self = rogue(side, (name, body) => {
          epoch = name === 'finished' ? self.transcript.writeEpoch : epoch;
          return skip('finished')(name, body);
        });
        const victim = connect()[OTHER[side]];
        net.ends[side].write({ data: epoch.seal({ type: 23, payload: Uint8Array.of(1) }) });
        net.advance(100);
        expect([victim.sessions.length, victim.failures[0].message]).to.deep.equal([
          0,
          'The peer sent data before Finished.',
        ]);
      });
    });
  }
});

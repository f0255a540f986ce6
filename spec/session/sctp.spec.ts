import { expect } from 'chai';
import { of } from 'rxjs';
import sinon from 'sinon';
import { memorySessionStore, sendTo } from '../../index.js';
import { Endpoint } from '../../operators/endpoint/endpoint.js';
import { Connections } from '../support/connections.js';
import { own } from '../support/keys.js';
import { observe } from '../support/marbles.js';
import { authority, issue } from '../support/pki.js';
import { flipLastBit, rogue, rogueExtension } from '../support/rogue.js';
import { nameOf, recordsOf } from '../support/wire.js';
import { PSK } from '../support/world.js';

const RENEWABLE = { psk: PSK, renegotiation: true };

const story = (entries) =>
  entries
    .map((entry) =>
      entry.type === 'send' ? recordsOf(entry).map(nameOf).join('+') : entry.type + (entry.id ?? ''),
    )
    .join(' ');

describe('DTLS over SCTP (RFC 6083)', () => {
  let net;
  beforeEach(() => (net = new Connections('sctp')));
  afterEach(() => sinon.restore());

  it('§4.1, §4.7, §4.8, §4.9: sends one record a message, and drains and changes keys around them', () => {
    const { client } = net.connect();
    client.session.send('data');
    client.session.close();
    net.advance(100);
    expect(story(net.ends.client.log)).to.equal(
      'client_hello addKey1 client_key_exchange drain useKey1 changeCipherSpec finished drain retireKey0 ' +
        'applicationData drain alert end',
    );
    expect(story(net.ends.server.log)).to.equal(
      'server_hello server_key_exchange server_hello_done addKey1 new_session_ticket ' +
        'drain useKey1 changeCipherSpec finished drain retireKey0 drain alert end',
    );
  });

  it('§4.8: exports a new key at each handshake, resumed or renegotiated', () => {
    const server = net.server(RENEWABLE);
    const options = { psk: PSK, resumption: { store: memorySessionStore() } };
    net.client(options);
    net.advance(100);
    const { sessions } = net.client(options);
    net.advance(100);
    expect(sessions[0].negotiated.resumed).to.be.true;
    const exported = () => server.session.exportKeyingMaterial(64, 'EXPORTER_DTLS_OVER_SCTP');
    const keys = [exported()];
    observe(sessions[0].renegotiate());
    net.advance(100);
    keys.push(exported());
    expect(keys[0]).to.not.deep.equal(keys[1]);
    for (const { log } of Object.values(net.ends)) {
      const steps = log.filter(({ type }) => type.endsWith('Key'));
      expect(story(steps)).to.equal('addKey1 useKey1 retireKey0 addKey2 useKey2 retireKey1');
      expect(steps.flatMap(({ key }) => (key ? [key] : []))).to.deep.equal(keys);
    }
  });

  it('§4.8: does not renegotiate in epoch 65535, so no key identifier has to wrap', () => {
    const add = sinon.spy(Endpoint.prototype, 'add');
    const { client } = net.connect(RENEWABLE);
    add.restore();
    // Getting there by handshakes would take minutes.
    add.returnValues.find(({ session }) => session === client.session).established.readEpoch.number = 65_535;
    const steps = net.ends.client.log.length;
    const { error } = observe(client.session.renegotiate());
    expect(error.code).to.equal('renegotiation_refused');
    expect([net.ends.client.log.length, client.session.isOpen]).to.deep.equal([steps, true]);
  });

  it('§4.2: ends a session with its association', () => {
    const { server, client } = net.connect();
    net.ends.client.intercept = net.ends.server.intercept = () => [];
    net.ends.client.cut();
    net.advance(100);
    expect([server.session.isOpen, client.session.isOpen]).to.deep.equal([false, false]);
  });

  it('§4.2: takes no record of a session from another association, even one from the same address', () => {
    const options = { psk: PSK, connectionId: true };
    const { server, client } = net.connect(options, options);
    const { session } = server;
    const first = net.ends;
    first.client.intercept = () => [];
    client.session.send('astray');
    const record = first.client.sent.at(-1);
    net.onDial = (ends) => {
      ends.server.remote = first.server.remote;
      ends.client.intercept = () => [record];
    };
    net.client(options);
    net.advance(100);
    expect([server.received, session.negotiated.connectionId]).to.deep.equal([[], undefined]);
    first.client.write(record);
    net.advance(100);
    expect(server.received).to.deep.equal(['astray']);
  });

  it('§4.8: refuses a peer without the extended master secret, for which there is no safe key', () => {
    rogueExtension('client', 23);
    const { server, client } = net.connect();
    expect(client.error).to.include({ code: 'exporter_unavailable', alert: 'handshake_failure' });
    expect(server.sessions).to.be.empty;
  });

  it('§4.4: gives a message its options and its receive information, and the protocol none', () => {
    const { server, client } = net.connect(RENEWABLE);
    const options = { stream: 7, ppid: 53, unordered: true, lifetime: 100 };
    observe(client.session.renegotiate());
    of({ data: 'held', ...options })
      .pipe(sendTo(client.session))
      .subscribe();
    net.advance(100);
    client.session.send('direct', { stream: 2, retransmissions: 0 });
    observe(client.session.ping());
    client.session.close();
    net.advance(100);
    expect(server.of('message').map(({ info }) => info)).to.deep.equal([
      options,
      { stream: 2, retransmissions: 0 },
    ]);
    const others = net.ends.client.sent.filter(({ data }) => data[0] !== 23);
    expect(others.map(({ options }) => options))
      .to.have.length.above(8)
      .and.to.satisfy((all) => !all.some(Boolean));
  });

  it('refuses a stream that was not granted, which in sendTo ends only that session', () => {
    const { server, client } = net.connect();
    expect(() => server.session.send('x', { stream: 8 }))
      .to.throw('"stream"')
      .with.property('code', 'stream_unavailable');
    expect(server.session.isOpen).to.be.true;
    const sending = observe(of({ data: 'x', stream: 8 }).pipe(sendTo(server.session)));
    net.advance(100);
    expect([sending.completed, server.closings[0].error.code]).to.deep.equal([true, 'stream_unavailable']);
    expect([server.error, client.error.alert]).to.deep.equal([undefined, 'internal_error']);
  });

  it('names a wrong option of a message', () => {
    const { session } = net.connect().client;
    const wrong = [
      { stream: 65_535 },
      { ppid: -1 },
      { unordered: 1 },
      { lifetime: 0 },
      { retransmissions: 1, lifetime: 1 },
      { sid: 1 },
    ];
    for (const options of wrong) {
      expect(() => session.send('x', options)).to.throw(`"${Object.keys(options)[0]}"`);
    }
    expect(session.sctp.streams.outbound).to.equal(8);
  });

  it('§3.2, §3.4: carries 16,384 bytes, fragments no message, and seeks no MTU', async () => {
    const leaf = await issue(await authority(), { keyType: 'rsa' });
    const { server, client } = net.connect({ ...own(leaf), mtu: 100 }, { pin: leaf.pin, pathMtu: true });
    expect(story(net.ends.server.sent).match(/certificate/g)).to.have.length(1);
    client.session.send(new Uint8Array(16_384));
    expect(() => client.session.send(new Uint8Array(16_385))).to.throw('too large');
    net.advance(10_000);
    expect(server.received[0]).to.have.length(16_384);
    expect(story(net.ends.client.sent)).to.not.contain('heartbeat');
    expect(client.of('mtu')[0].reason).to.contain('reliable link');
  });

  it('§3.3: takes a message that is far older than any replay window', () => {
    const { server, client } = net.connect();
    let late;
    net.ends.client.intercept = (sent) => ((late ??= sent) === sent ? [] : [sent]);
    for (let n = 0; n < 200; n++) client.session.send(String(n), { stream: n === 0 ? 1 : 2 });
    net.ends.client.write(late);
    net.advance(100);
    expect([server.received.length, server.received.at(-1)]).to.deep.equal([200, '0']);
  });

  it('§4.7: delivers a message of the old epoch that is read after ChangeCipherSpec', () => {
    const { server, client } = net.connect(RENEWABLE);
    let late;
    net.ends.client.intercept = (sent) => {
      if ((late ??= sent) === sent) return [];
      return story([sent]) === 'changeCipherSpec' ? [sent, late] : [sent];
    };
    client.session.send('old', { stream: 1 });
    observe(client.session.renegotiate());
    net.advance(100);
    expect([server.received, server.of('renegotiated').length]).to.deep.equal([['old'], 1]);
  });

  describe('§4.7: data that overtakes Finished', () => {
    function overtake(count, isRenegotiation) {
      const server = net.server(RENEWABLE);
      const client = net.client();
      if (isRenegotiation) {
        net.advance(100);
        observe(client.session.renegotiate());
      }
      let finished;
      const epoch = isRenegotiation ? 2 : 1;
      net.ends.server.intercept = (sent) =>
        recordsOf(sent)[0].epoch === epoch && !finished ? ((finished = sent), []) : [sent];
      net.advance(100);
      for (let n = 0; n < count && server.session.isOpen; n++) {
        server.session.send(String(n).padEnd(10_000), { stream: 1 });
        net.advance(10);
      }
      expect(client.received).to.be.empty;
      net.ends.server.write(finished);
      net.advance(100);
      return client;
    }

    for (const isRenegotiation of [false, true]) {
      it(`is held until it has verified${isRenegotiation ? ', in a renegotiation' : ''}`, () => {
        expect(overtake(50, isRenegotiation).received.map(Number)).to.deep.equal([...new Array(50).keys()]);
      });
    }

    it('ends the session when there is too much, and is not dropped in silence', () => {
      expect(overtake(200, true).error.code).to.equal('limit_exceeded');
    });
  });

  it('§3.5: does not send its last flight again for a repeated Finished', () => {
    net.connect();
    const before = net.ends.server.sent.length;
    net.ends.client.write(net.ends.client.sent.at(-1));
    net.advance(10_000);
    expect(net.ends.server.sent).to.have.length(before);
  });

  it('ends on a record that does not decrypt, which nothing would replace', () => {
    const self = rogue('client');
    const { server, client } = net.connect();
    net.ends.client.write({ data: flipLastBit(self.seal(23, Uint8Array.of(1))) });
    net.advance(100);
    expect([server.closings[0].error.code, client.error.alert]).to.deep.equal([
      'bad_record',
      'bad_record_mac',
    ]);
  });
});

import { expect } from 'chai';
import { gnutls } from '../interop/support/gnutls.js';
import { libcoap } from '../interop/support/libcoap.js';
import { libgnutls, verdictOnPing } from '../interop/support/libgnutls.js';
import { openssl } from '../interop/support/openssl.js';
import { carries, recordsFrom } from '../interop/support/relay.js';
import { connect, describeBrowserWith, exchange, meet } from './support/meeting.js';

describeBrowserWith(openssl, 'messages', () => {
  it('pass both ways with s_server, and the tunnel carries only ciphertext', async () => {
    const { identity, relay } = await connect(openssl);
    expect(identity.type).to.equal('psk');
    for (const side of ['client', 'server']) {
      const records = recordsFrom(relay, side, 'application_data');
      expect(records).to.have.length(1);
      expect(records[0].body.toString('latin1')).not.to.include('the page');
    }
  });

  it('pass although the UDP leg loses the first hello', async () => {
    let packets = 0;
    const { relay } = await connect(openssl, { path: { drop: () => ++packets === 1 } });
    expect(relay.packets[0]).to.include({ from: 'client', dropped: true });
  });
});

describeBrowserWith(gnutls, 'heartbeats from the page', () => {
  it('are answered by gnutls-serv', async () => {
    const meeting = await connect(gnutls, { flags: ['--heartbeat'] });
    await meeting.ours.ping();
    expect((await meeting.ours.emits('pong')).rtt).to.be.at.least(0);
    expect(await meeting.ours.emits('liveness')).to.include({ state: 'alive' });
    expect(meeting.relay.packets.some(carries('server', 'heartbeat'))).to.be.true;
    await exchange(meeting);
  });
});

describeBrowserWith(libgnutls, 'heartbeats to the page', () => {
  it('get the response that GnuTLS expects', async () => {
    const { theirs } = await connect(libgnutls);
    expect(await verdictOnPing(theirs, 100)).to.equal('GNUTLS_E_SUCCESS');
  });
});

const coapServer = libcoap('openssl');

describeBrowserWith(coapServer, 'CoAP', () => {
  it('GETs the root of coap-server', async () => {
    const psk = { identity: 'sensor-7', key: new TextEncoder().encode('sixteen byte key') };
    const client = { psk, ciphers: ['TLS_PSK_WITH_AES_128_CCM_8'] };
    const { ours } = await meet(coapServer, { client, server: { psk } });
    await ours.established();

    // RFC 7252 §3: a confirmable GET without a token, and its acknowledgement with 2.05 Content.
    const messageId = [0x12, 0x34];
    await ours.send(Uint8Array.of(0x40, 0x01, ...messageId));
    const response = Buffer.from((await ours.emits('message')).data);
    expect([...response.subarray(0, 4)]).to.deep.equal([0x60, 0x45, ...messageId]);
    expect(response.toString()).to.include('This is a test server made with libcoap');
  });
});

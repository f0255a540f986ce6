/* Pending unless MBEDTLS2_PROGRAMS names the directory of Mbed TLS 2.28's `ssl_client2`. */
import { expect } from 'chai';
import { PSK } from '../support/world.js';
import { mbedtls2 } from './support/mbedtls.js';
import { describePeer } from './support/meeting.js';
import { LiveEndpoint } from './support/ours.js';
import { LOOPBACK } from './support/sockets.js';
import { dtlsServer, messages, sendTo } from '../../index.js';
import { udpListen } from '../../transports/udp.js';

const echo = (session) => session.pipe(messages(), sendTo(session)).subscribe();

describePeer(mbedtls2, 'as client', () => {
  it('resumes by ticket, although it draws a new session ID for each hello', async () => {
    const ours = new LiveEndpoint(udpListen({ host: LOOPBACK, port: 0 }), dtlsServer, { psk: PSK }, echo);
    mbedtls2.dial(await ours.bound(), { psk: PSK }, ['tickets=1', 'reconnect=2']);
    await ours.emits('closed', 3);
    expect(ours.sessions.map(({ negotiated }) => negotiated.resumed)).to.deep.equal([false, true, true]);
    expect(ours.counts.drops).not.to.have.property('bad_cookie');
  });
});

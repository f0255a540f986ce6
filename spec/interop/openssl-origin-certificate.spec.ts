import { expect } from 'chai';
import { dtlsClient, dtlsServer } from '../../index.js';
import { simulatedLink } from '../../transports/simulated-link.js';
import { findMessage, fromClient } from '../support/wire.js';
import { serverAuth } from './support/credentials.js';
import { describePeer } from './support/meeting.js';
import { pinOf, runOpenssl } from './support/openssl-tool.js';
import { openssl } from './support/openssl.js';
import { LiveEndpoint } from './support/ours.js';
import { scratchFile } from './support/scratch.js';

/** The lengths of the list and of its first entry (RFC 5246 §7.4.2). */
const LEAF_OFFSET = 3 + 3;

/** Connects our client to our server in 1.2. Gives its certificate as it travelled, and its identity. */
async function overhear() {
  const [link, packets, { client, server }] = [simulatedLink(), [], serverAuth()];
  link.traffic.subscribe((packet) => packets.push(packet));
  const listener = new LiveEndpoint(link.server, dtlsServer, { ...server, originBound: true });
  new LiveEndpoint(link.client, dtlsClient, { ...client, originBound: true, protocol: '1.2' });
  const { identity } = (await listener.established()).peer;
  const { bytes } = findMessage(packets.filter(fromClient), 'certificate');
  return { der: Buffer.from(bytes.subarray(LEAF_OFFSET)), identity };
}

const x509 = (der, ...flags) => String(runOpenssl(['x509', '-inform', 'DER', ...flags], der));

function verifySelfSigned(der) {
  const file = scratchFile(x509(der));
  // OpenSSL does not know the origin's extension, and by default takes an anchor's signature on trust.
  return String(runOpenssl(['verify', '-ignore_critical', '-check_ss_sig', '-trusted', file, file]));
}

describePeer(openssl, 'the origin-bound certificate that our client sends', () => {
  it('names nobody, and has the origin in a critical extension', async () => {
    const { der } = await overhear();
    expect(x509(der, '-noout', '-text'))
      .to.match(/Issuer: CN ?= ?anonymous\.invalid\n/)
      .and.match(/Subject: CN ?= ?anonymous\.invalid\n/)
      .and.match(/1\.3\.6\.1\.4\.1\.11129\.2\.1\.6: critical\n.*https:\/\/localhost:5684\n/);
  });

  it('is signed by its own key', async () => {
    const { der } = await overhear();
    expect(verifySelfSigned(der)).to.match(/: OK\n/);
    der[der.length - 1] ^= 1;
    expect(() => verifySelfSigned(der)).to.throw('certificate signature failure');
  });

  it('has the key whose hash our server gives as the identifier', async () => {
    const { der, identity } = await overhear();
    expect(identity).to.include({ type: 'origin-bound', pin: pinOf(x509(der, '-noout', '-pubkey')) });
  });
});

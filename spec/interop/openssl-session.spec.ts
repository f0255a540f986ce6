import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { firstValueFrom } from 'rxjs';
import { PSK } from '../support/world.js';
import { hex, serverAuth } from './support/credentials.js';
import { connect, describePeer, exchange, inBothRoles, meet } from './support/meeting.js';
import { configured, openssl } from './support/openssl.js';
import { scratchFile } from './support/scratch.js';

const LABEL = 'EXPERIMENTAL-interop';

const speaking = (...alpn) => ({ psk: PSK, alpn });

describePeer(openssl, 'sessions', () => {
  inBothRoles((role, theirRole) => {
    for (const cipher of ['PSK-AES128-GCM-SHA256', 'PSK-AES256-GCM-SHA384']) {
      it(`exports the same keying material with ${cipher}`, async () => {
        const flags = ['-cipher', cipher, '-keymatexport', LABEL, '-keymatexportlen', 100];
        const { session, theirs } = await connect(openssl, role, { flags });
        const [, material] = await theirs.prints(/Keying material: (\w+)\n/);
        expect(hex(session.exportKeyingMaterial(100, LABEL))).to.equal(material.toLowerCase());
      });
    }

    it('writes the same key log line', async () => {
      const [file, lines] = [scratchFile(), []];
      await connect(openssl, role, {
        ours: { keylog: (line) => lines.push(line) },
        flags: ['-keylogfile', file],
      });
      expect(lines).to.deep.equal(readFileSync(file, 'utf8').match(/^CLIENT_RANDOM .*/gm));
    });

    it("takes the server's favourite among the client's application protocols", async () => {
      const setup = { client: speaking('mqtt', 'webrtc', 'coap'), server: speaking('h3', 'coap', 'webrtc') };
      const { session, theirs } = await connect(openssl, role, setup);
      expect(session.negotiated.alpn).to.equal('coap');
      await theirs.prints(/ALPN protocol(s selected)?: coap\n/);
    });

    it('fails with no_application_protocol when there is none in common', async () => {
      const { ours, theirs } = await meet(openssl, role, {
        client: speaking('mqtt'),
        server: speaking('coap'),
      });
      expect((await ours.failed()).alert).to.equal('no_application_protocol');
      await theirs.prints(/no application protocol|alert number 120/);
    });

    it('connects without the extended master secret, but exports nothing', async () => {
      const { session } = await connect(configured('Options = -ExtendedMasterSecret'), role);
      expect(session.negotiated.extendedMasterSecret).to.be.false;
      expect(() => session.exportKeyingMaterial(16, LABEL))
        .to.throw()
        .with.property('code', 'exporter_unavailable');
    });

    it('field case 11: gives the RFC 5746 signal, which OpenSSL demands of a server', async () => {
      const { session, theirs } = await connect(openssl, role);
      expect(session.negotiated.secureRenegotiation).to.be.true;
      await theirs.prints('Secure Renegotiation IS supported');
    });

    it('declines to renegotiate with a no_renegotiation warning', async () => {
      const { theirs } = await connect(openssl, role, { flags: ['-state'] });
      theirs.write(theirRole === 'server' ? 'r\n' : 'R\n');
      await theirs.prints('alert read:warning:no renegotiation');
    });

    it('says that the peer has no heartbeat', async () => {
      const meeting = await connect(openssl, role);
      expect(meeting.session.negotiated.heartbeat).to.deep.equal({ canPing: false, answer: false });
      const error = await firstValueFrom(meeting.session.ping()).catch((error) => error);
      expect(error.code).to.equal('heartbeat_unavailable');
      await exchange(meeting);
    });

    it('sends close_notify', async () => {
      const { session, theirs } = await connect(openssl, role, { flags: ['-state'] });
      session.close();
      await theirs.prints('alert read:warning:close notify');
    });
  });

  // Only s_client can show this: s_server closes its socket before it writes the alert.
  it("closes cleanly on a client's close_notify", async () => {
    const { ours, theirs } = await connect(openssl, 'server');
    theirs.endInput();
    expect((await ours.closed()).reason).to.equal('peer');
  });

  it('refuses a DTLS 1.0 client with protocol_version, and says so', async () => {
    const flags = ['-dtls1', '-cipher', 'ALL:@SECLEVEL=0'];
    const { ours, theirs } = await meet(openssl, 'server', { ...serverAuth(), flags });
    const error = await ours.failed();
    expect(error).to.include({ code: 'protocol_version', alert: 'protocol_version' });
    expect(error.message).to.include('DTLS 1.0');
    await theirs.prints('alert protocol version');
  });
});

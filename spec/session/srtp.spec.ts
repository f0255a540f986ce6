import { expect } from 'chai';
import { createHash } from 'node:crypto';
import sinon from 'sinon';
import { own } from '../support/keys.js';
import { issue } from '../support/pki.js';
import { rogueTerm } from '../support/rogue.js';
import { inEachVersion } from '../support/versions.js';
import { PSK } from '../support/world.js';

const USE_SRTP = 14;
const [CM, GCM] = ['SRTP_AES128_CM_HMAC_SHA1_80', 'SRTP_AEAD_AES_256_GCM'];

inEachVersion('DTLS-SRTP', ({ World }) => {
  afterEach(() => sinon.restore());

  const connect = (ours, theirs) => new World().connect({ psk: PSK, srtp: ours }, { psk: PSK, srtp: theirs });

  it("agrees on the server's favourite profile, and gives each side the other's keys", () => {
    const { server, client } = connect([GCM, CM], [CM, GCM]);
    const { profile, local, remote } = client.session.exportSrtpKeys();
    expect([profile, local.key.length, local.salt.length]).to.deep.equal([GCM, 32, 12]);
    expect(local).to.not.deep.equal(remote);
    expect(server.session.exportSrtpKeys()).to.deep.equal({ profile, local: remote, remote: local });
  });

  it('connects without a common profile, and then says that there are no keys', () => {
    const { session } = connect([GCM], [CM]).client;
    expect(session.negotiated.srtp).to.be.undefined;
    expect(() => session.exportSrtpKeys()).to.throw('No SRTP profile');
  });

  it("declines a client's MKI", () => {
    rogueTerm('client', USE_SRTP, [0, 2, 0, 1, 1, 7]);
    expect(connect([CM], [CM]).client.session.negotiated.srtp).to.equal(CM);
  });

  const answers = {
    'a profile that was not offered': [0, 2, 0, 2, 0],
    'two profiles': [0, 4, 0, 1, 0, 1, 0],
    'an MKI': [0, 2, 0, 1, 1, 7],
  };
  for (const [what, bytes] of Object.entries(answers)) {
    it(`refuses a server that answers with ${what}`, () => {
      rogueTerm('server', USE_SRTP, bytes);
      expect(connect([CM], [CM]).client.error.code).to.equal('illegal_parameter');
    });
  }

  describe('trusts by fingerprint', () => {
    const fingerprintOf = ({ der }, bits) =>
      `sha-${bits} ${createHash(`sha${bits}`).update(der).digest('hex').toUpperCase().match(/../g).join(':')}`;

    it('on both sides, with any SHA-2 hash', async () => {
      const [alice, bob] = [await issue(), await issue()];
      const pair = new World().connect(
        { ...own(alice), fingerprint: fingerprintOf(bob, 256) },
        { ...own(bob), fingerprint: [fingerprintOf(bob, 384), fingerprintOf(alice, 512)] },
      );
      for (const { session } of [pair.server, pair.client]) {
        expect(session.peer.identity.verifiedBy).to.deep.equal(['fingerprint']);
      }
    });

    it('and refuses another certificate, even for the same key', async () => {
      const alice = await issue();
      const twin = await issue(undefined, { keys: alice.keys });
      const expecting = { ...own(alice), fingerprint: fingerprintOf(alice, 256) };
      const impostor = { ...expecting, ...own(twin) };
      expect(new World().connect(impostor, expecting).client.error.code).to.equal('pin_mismatch');
      expect(new World().connect(expecting, impostor).server.failures[0].code).to.equal('pin_mismatch');
    });
  });
});

import { expect } from 'chai';
import { exportSrtpKeys, SRTP_PROFILES } from '../../../lib/messages/srtp.js';
import { expectCode } from '../codec/support.js';
import { counting, expectOwnMemory } from '../crypto/support.js';

describe('exportSrtpKeys', () => {
  /** Each byte is its own offset. */
  const exporter = { export: (length) => counting(length, 0) };

  for (const [profile, id, key, salt] of [
    ['SRTP_AES128_CM_HMAC_SHA1_80', 1, 16, 14],
    ['SRTP_AES128_CM_HMAC_SHA1_32', 2, 16, 14],
    ['SRTP_AEAD_AES_128_GCM', 7, 16, 12],
    ['SRTP_AEAD_AES_256_GCM', 8, 32, 12],
  ]) {
    it(`cuts both keys and then both salts of ${profile}, the client's first (RFC 5764 §4.2)`, () => {
      const client = { key: counting(key, 0), salt: counting(salt, 2 * key) };
      const server = { key: counting(key, key), salt: counting(salt, 2 * key + salt) };
      expect(exportSrtpKeys(exporter, profile, 'client')).to.deep.equal({
        profile,
        local: client,
        remote: server,
      });
      expect(exportSrtpKeys(exporter, profile, 'server')).to.deep.equal({
        profile,
        local: server,
        remote: client,
      });
      expect(SRTP_PROFILES.find(({ name }) => name === profile).id).to.equal(id);
    });
  }

  it('exports under the label of RFC 5764 §4.2, with no context', () => {
    const calls = [];
    exportSrtpKeys(
      { export: (...given) => calls.push(given) && counting(60) },
      SRTP_PROFILES[0].name,
      'client',
    );
    expect(calls).to.deep.equal([[60, 'EXTRACTOR-dtls_srtp', undefined]]);
  });

  it('gives each key memory of its own, so that handing one on gives no other away', () => {
    const { local, remote } = exportSrtpKeys(exporter, SRTP_PROFILES[0].name, 'client');
    [local.key, local.salt, remote.key, remote.salt].forEach(expectOwnMemory);
  });

  it('throws if no profile was agreed', () => {
    expectCode(() => exportSrtpKeys(exporter, undefined, 'client'), 'exporter_unavailable');
  });
});

import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { nativeCrypto } from '../../../lib/crypto/native/index.js';
import { SUITES } from '../../../lib/messages/suites.js';
import { pskPremaster } from '../../../lib/tls12/psk-premaster.js';
import { MasterSecret, masterSecretOf } from '../../../lib/tls12/master-secret.js';
import { bytes, filled } from '../../operators/support.js';
import { expectCode } from '../codec/support.js';
import { counting, flipped, toHex } from '../crypto/support.js';
import { LAYOUTS, parsed, referencePrf, referenceRecord } from './support.js';

describe('MasterSecret', () => {
  const [clientRandom, serverRandom] = [counting(32, 0x10), counting(32, 0x80)];
  const [randoms, premaster, transcript] = [bytes(clientRandom, serverRandom), counting(32), counting(300)];
  const secretFor = (suite, extendedMasterSecret = true) => {
    const [crypto, parameters] = [nativeCrypto(), { suite, randoms, extendedMasterSecret }];
    return new MasterSecret(
      crypto,
      parameters,
      masterSecretOf(crypto, parameters, premaster.slice(), transcript),
    );
  };
  const digest = (hash) => createHash(hash).update(transcript).digest();
  const master = (hash) => referencePrf(hash, premaster, 'extended master secret', digest(hash), 48);
  const derive = (hash, ...rest) => referencePrf(hash, master(hash), ...rest);
  const [suite] = SUITES;

  it('comes from the session hash (RFC 7627 §4), or else from the randoms (RFC 5246 §8.1)', () => {
    const line = (secret) => `CLIENT_RANDOM ${toHex(clientRandom)} ${toHex(secret)}`;
    expect(secretFor(suite).keylogLine()).to.equal(line(master('sha256')));
    expect(secretFor(suite, false).keylogLine()).to.equal(
      line(referencePrf('sha256', premaster, 'master secret', randoms, 48)),
    );
  });

  it('cuts the key block of every suite as RFC 5246 §6.3 does', () => {
    const [header, content] = [{ type: 23, version: 0xfefd, epoch: 1, sequence: 7 }, counting(10)];
    for (const one of SUITES) {
      const { keySize, ivSize } = LAYOUTS[one.cipher];
      const block = [...derive(one.hash, 'key expansion', bytes(serverRandom, clientRandom), 128)];
      const [clientKey, serverKey, clientIv, serverIv] = [keySize, keySize, ivSize, ivSize].map((size) =>
        bytes(block.splice(0, size)),
      );
      const [client, server] = ['client', 'server'].map(
        (side) => secretFor(one).protections(side, { read: bytes(), write: bytes() }).write,
      );
      expect([client.seal(header, content), server.seal(header, content)].map(toHex), one.name).to.deep.equal(
        [
          toHex(referenceRecord(one.cipher, clientKey, clientIv, header, content)),
          toHex(referenceRecord(one.cipher, serverKey, serverIv, header, content)),
        ],
      );
    }
  });

  it("reads with the peer's key, and with the Connection ID of that direction", () => {
    const [up, down] = [bytes(1, 1), bytes(2, 2, 2)];
    const client = secretFor(suite).protections('client', { write: up, read: down });
    const server = secretFor(suite).protections('server', { write: down, read: up });
    const content = { type: 23, payload: counting(10) };
    for (const [sender, receiver, id] of [
      [client, server, up],
      [server, client, down],
    ]) {
      const sealed = sender.write.seal({ type: 23, version: 0xfefd, epoch: 1, sequence: 7 }, content.payload);
      expect(receiver.read.open(parsed(sealed, id))).to.deep.equal(content);
    }
  });

  it('wipes the premaster secret', () => {
    const spent = premaster.slice();
    masterSecretOf(nativeCrypto(), { suite, randoms, extendedMasterSecret: true }, spent, transcript);
    expect(spent).to.deep.equal(filled(32));
  });

  it('accepts the Finished of RFC 5246 §7.4.9, but not a changed, short or reflected one', () => {
    const [secret, finished] = [secretFor(suite), derive('sha256', 'client finished', digest('sha256'), 12)];
    expect(() => secret.checkFinished('client', transcript, finished)).to.not.throw();
    expectCode(() => secret.checkFinished('client', transcript, flipped(finished, 11)), 'bad_finished');
    expectCode(() => secret.checkFinished('client', transcript, finished.subarray(0, 11)), 'bad_finished');
    expectCode(() => secret.checkFinished('server', transcript, finished), 'bad_finished');
  });

  it('exports as RFC 5705 §4 does: with no context, an empty one, or some', () => {
    for (const [context, encoded] of [
      [undefined, []],
      [bytes(), [0, 0]],
      [bytes(9), [0, 1, 9]],
    ]) {
      expect(secretFor(suite).export(40, 'EXPERIMENTAL x', context)).to.deep.equal(
        derive('sha256', 'EXPERIMENTAL x', bytes(randoms, encoded), 40),
      );
    }
  });

  it("exports nothing under the handshake's labels, or without the extended master secret", () => {
    expectCode(() => secretFor(suite).export(16, 'key expansion', undefined), 'invalid_option');
    expectCode(() => secretFor(suite, false).export(16, 'EXPERIMENTAL x', undefined), 'exporter_unavailable');
  });

  it('starts from the PSK premaster of RFC 4279 §2, or of RFC 5489 §2', () => {
    expect(toHex(pskPremaster(bytes(0xaa, 0xbb)))).to.equal('00020000' + '0002aabb');
    expect(toHex(pskPremaster(bytes(0xaa, 0xbb), bytes(0xcc)))).to.equal('0001cc' + '0002aabb');
  });
});

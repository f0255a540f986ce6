import { expect } from 'chai';
import { createHash, generateKeyPairSync } from 'node:crypto';
import { expectFailure, file, identityIn, jsonLines, listen, pingOnce, useCommand } from './support.js';

/** Writes NAME.key and NAME.pub. */
function keyPair(name: string) {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  file(`${name}.key`, privateKey.export({ type: 'pkcs8', format: 'pem' }));
  file(`${name}.pub`, publicKey.export({ type: 'spki', format: 'pem' }));
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  return { publicKey: spki.toString('hex'), pin: createHash('sha256').update(spki).digest('hex') };
}

describe('keys without certificates', () => {
  useCommand();

  let hub, lamp, stranger;
  before(() => ([hub, lamp, stranger] = ['hub', 'lamp', 'stranger'].map(keyPair)));

  describe('--raw-key', () => {
    it('authenticates both sides by --key and --pin alone, and refuses any other client', async () => {
      const server = await listen(['--raw-key', '--key', 'hub.key', '--pin', lamp.pin]);
      const ping = (...flags) => pingOnce(server.url, '--raw-key', '--pin', hub.pin, ...flags);
      const [known, unknown, keyless] = await Promise.all([
        ping('--key', 'lamp.key', '--json'),
        ping('--key', 'stranger.key'),
        ping(),
      ]);
      expect(identityIn(known)).to.deep.equal({ type: 'raw-key', ...hub, verifiedBy: ['pin'] });
      expect([known.code, unknown.code, keyless.code]).to.deep.equal([0, 1, 1]);
      const { stderr } = await server.stop();
      expect(stderr).to.include(`, raw key ${lamp.pin} verified by --pin\n`);
      expect(stderr).to.include(`not pinned. Its pin is ${stranger.pin}`);
      expect(stderr).not.to.include('made a certificate');
    });

    it('shows a key of its own making to anonymous clients, which warn under --insecure', async () => {
      const server = await listen(['--raw-key', '--json']);
      const client = await pingOnce(server.url, '--raw-key', '--insecure');
      const { stdout, stderr } = await server.stop();
      const [{ pin }, { identity }] = jsonLines(stdout);
      expect(client.stderr).to.include(`, raw key ${pin} NOT VERIFIED\n`);
      expect(identity).to.deep.equal({ type: 'anonymous', verifiedBy: [] });
      expect(stderr).not.to.include('PUBLIC KEY');
    });
  });

  describe('--oob', () => {
    it('finds the --key of the server among several --server-key files', async () => {
      const { url } = await listen(['--oob', '--key', 'hub.key']);
      const keys = ['--server-key', 'stranger.pub', '--server-key', 'hub.pub'];
      expect(identityIn(await pingOnce(url, '--oob', ...keys, '--json'))).to.deep.equal({
        type: 'raw-key',
        ...hub,
        verifiedBy: ['out-of-band'],
      });
    });

    describe('with a key that listen made', () => {
      let server, pem, pin;
      before(async () => {
        server = await listen(['--oob', '--json']);
        [, pin, pem] = await server.waitFor('stderr', /--pin (\w+).*^(-----BEGIN PUBLIC.*-\n)listening/ms);
      });

      it('prints it in a form that --server-key reads', async () => {
        const { stderr } = await pingOnce(server.url, '--oob', '--server-key', file('made.pub', pem));
        expect(stderr).to.include(`, out-of-band key ${pin} verified by --server-key\n`);
        const [line] = await server.waitFor('stdout', /.*\n/);
        expect(JSON.parse(line).serverKey).to.equal(pem);
      });

      it('falls back to the certificate only if the client can verify that', async () => {
        const ping = (...flags) => pingOnce(server.url, '--oob', '--server-key', 'hub.pub', ...flags);
        const [alone, pinned] = await Promise.all([ping(), ping('--pin', pin, '--json')]);
        expectFailure(alone, 1, /no key from --server-key, or lacks --oob\. .* give --ca or --pin too/);
        expect(identityIn(pinned)).to.deep.include({ type: 'x509', verifiedBy: ['pin'] });
      });
    });
  });
});

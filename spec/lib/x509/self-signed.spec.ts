import { expect } from 'chai';
import { createHash, X509Certificate } from 'node:crypto';
import { defaultCrypto } from '../../../lib/platform/node.js';
import { accepts, DAY, NOW, toolkit } from './support.js';

async function generate(options = {}, crypto = defaultCrypto, now = NOW) {
  const { cert, key, pin } = await toolkit.selfSigned(options, now, crypto);
  return { cert, pin, ...toolkit.readCredential({ cert, key }).chain[0] };
}

describe('selfSigned', () => {
  for (const keyType of ['p256', 'p384', 'ed25519', 'rsa']) {
    it(`signs with a ${keyType} key, and gives its pin`, async () => {
      const { cert, pin, publicKey } = await generate({ keyType });
      const reference = new X509Certificate(cert);
      expect(publicKey.type).to.equal(keyType);
      expect(reference.verify(reference.publicKey)).to.be.true;
      const spki = reference.publicKey.export({ type: 'spki', format: 'der' });
      expect(pin).to.equal(createHash('sha256').update(spki).digest('hex'));
    });
  }

  for (const purpose of ['server', 'client']) {
    accepts(`the certificate of a ${purpose} as its own anchor`, async () => {
      const self = await generate();
      return { chain: [self], anchors: [self], purpose };
    });
  }

  it('is for localhost on P-256, from an hour ago for a year, and no CA', async () => {
    const made = await generate();
    expect(made).to.deep.include({ subject: 'CN=localhost', dnsNames: ['localhost'], ipAddresses: [] });
    expect(made).to.include({ notBefore: NOW - 3_600_000, notAfter: NOW + 365 * DAY });
    expect(made.publicKey.type).to.equal('p256');
    expect(new X509Certificate(made.cert).ca).to.be.false;
  });

  it('leaves its pin out of a spread, and keeps it in JSON', async () => {
    const made = await toolkit.selfSigned({}, NOW, defaultCrypto);
    const { cert, key, pin } = made;
    expect(pin).to.match(/^[0-9a-f]{64}$/);
    expect({ ...made }).to.deep.equal({ cert, key });
    expect(JSON.parse(JSON.stringify(made))).to.deep.equal({ cert, key, pin });
  });

  it('takes an option that is undefined for its default', async () => {
    const made = await generate({ names: undefined, keyType: undefined, lifetime: undefined });
    expect(made).to.include({ commonName: 'localhost', notAfter: NOW + 365 * DAY });
  });

  it('takes a lifetime, also from frame 0 and past 2050', async () => {
    const made = await generate({ lifetime: 36_500 * DAY }, defaultCrypto, 0);
    expect(made).to.include({ notBefore: -3_600_000, notAfter: 36_500 * DAY });
  });

  it('takes host names and addresses in any spelling', async () => {
    const names = ['Bücher.example.', '*.example.com', '192.0.2.1', '[2001:DB8::192.0.2.1]'];
    expect(await generate({ names })).to.deep.include({
      subject: 'CN=xn--bcher-kva.example',
      dnsNames: ['xn--bcher-kva.example', '*.example.com'],
      ipAddresses: ['192.0.2.1', '2001:db8::c000:201'],
    });
  });

  it('keeps the common name within its 64 characters', async () => {
    const name = `${'a'.repeat(60)}.example.com`;
    expect(await generate({ names: [name] })).to.deep.include({
      subject: `CN=${name.slice(0, 64)}`,
      dnsNames: [name],
    });
  });

  it('field case 25: gives two certificates of one name different serial numbers', async () => {
    expect((await generate()).serialNumber).not.to.equal((await generate()).serialNumber);
  });

  it('field case 25: makes a positive serial number of whatever the provider gives', async () => {
    for (const [byte, serial] of [
      [0xff, `7F${'FF'.repeat(15)}`],
      [0, `40${'00'.repeat(15)}`],
    ]) {
      const crypto = { hash: defaultCrypto.hash, randomBytes: (length) => new Uint8Array(length).fill(byte) };
      expect(new X509Certificate((await generate({}, crypto)).cert).serialNumber).to.equal(serial);
    }
  });

  const WRONG = [
    { names: [] },
    { names: 'localhost' },
    { names: [7] },
    { names: ['a b'] },
    { names: ['example.com:5684'] },
    { names: ['300.1.1.1'] },
    { keyType: 'toString' },
    { lifetime: 0 },
    { lifetime: Infinity },
    { days: 1 },
  ];
  for (const options of WRONG) {
    const [[name, value]] = Object.entries(options);
    it(`refuses ${name}: ${value}`, async () => {
      const error = await generate(options).catch((thrown) => thrown);
      expect(error.code).to.equal('invalid_option');
      expect(error.message).to.contain(`"${name}"`);
    });
  }
});

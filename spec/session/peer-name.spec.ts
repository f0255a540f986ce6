import { expect } from 'chai';
import { own } from '../support/keys.js';
import { authority, issue, x509 } from '../support/pki.js';
import { inEachVersion } from '../support/versions.js';

inEachVersion("a peer's name", ({ World }) => {
  let ca, leaf;
  before(async () => {
    ca = await authority();
    leaf = await issue(ca);
  });

  function nameAtServer(checks, credential) {
    const { server } = new World().connect({ ...own(leaf), ...checks }, { ca: ca.cert, ...credential });
    return server.session.peer.name;
  }

  it('is the common name that an authority has vouched for', async () => {
    const device = await issue(ca, { subject: 'O=Acme, CN=pump-3', names: ['other.example'] });
    expect(nameAtServer({ ca: ca.cert }, own(device))).to.equal('pump-3');
  });

  it('is the first DNS name without a common name, and the pin without either', async () => {
    const named = await issue(ca, { subject: 'O=Acme', names: ['pump.example', 'other.example'] });
    const nameless = await issue(ca, { subject: 'O=Acme', names: ['192.0.2.7'] });
    expect(nameAtServer({ ca: ca.cert }, own(named))).to.equal('pump.example');
    expect(nameAtServer({ ca: ca.cert }, own(nameless))).to.equal(nameless.pin);
  });

  for (const [subject, names, expected] of [
    ['CN=pump.example', [], 'pump.example'],
    ['CN=Pump.example', ['other.example', 'pump.example'], 'Pump.example'],
    ['CN=admin.example', ['pump.example'], 'pump.example'],
    ['CN=pump-3, CN=admin', ['pump.example'], 'pump.example'],
    [[{ CN: [''] }], ['pump.example'], 'pump.example'],
    [[{ CN: [{ utf8String: 'admin\0pump' }] }], ['pump.example'], 'pump.example'],
  ]) {
    it(`is ${expected} for ${JSON.stringify(subject)} with the DNS names [${names}]`, async () => {
      expect(nameAtServer({ ca: ca.cert }, own(await issue(ca, { subject, names })))).to.equal(expected);
    });
  }

  it('is the pin if a URI overrides a host name, which no name constraint has then seen', async () => {
    const uri = new x509.SubjectAlternativeNameExtension([{ type: 'url', value: 'urn:example:1' }]);
    const device = await issue(ca, { subject: 'CN=admin.example', names: [], extensions: [uri] });
    expect(nameAtServer({ ca: ca.cert }, own(device))).to.equal(device.pin);
  });

  it('is the pin of a peer that has chosen its own name', async () => {
    const impostor = await issue(undefined, { name: 'pump-3' });
    for (const checks of [{ pin: impostor.pin }, { verify: () => true }]) {
      expect(nameAtServer(checks, own(impostor))).to.equal(impostor.pin);
    }
  });

  it('is empty for an anonymous client', () => {
    expect(nameAtServer({}, {})).to.equal('');
  });
});
